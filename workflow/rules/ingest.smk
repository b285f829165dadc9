rule read:
    """Read new and changed files into shards of rows."""
    input:
        [receipt(stage) for stage in DRIVER.suppliers],
    output:
        receipt("read"),
    log:
        log_of("read"),
    threads: DASK_THREADS
    resources:
        mem_mb=1500 + 250 * DASK_THREADS,
        runtime=240,
    params:
        settings_of("read"),
    run:
        DRIVER.run(rule, threads)


rule select:
    """Group the rows into meta-analyses, and cut them into partitions."""
    input:
        receipt("read"),
    output:
        receipt("select"),
    log:
        log_of("select"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        settings_of("select"),
    run:
        DRIVER.run(rule, threads)
