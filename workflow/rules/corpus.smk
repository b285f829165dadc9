rule simulate_corpus:
    """Write the simulated corpus, and the truth about it."""
    output:
        receipt("simulate_corpus"),
    log:
        log_of("simulate_corpus"),
    threads: DASK_THREADS
    resources:
        mem_mb=1500 + 250 * DASK_THREADS,
        runtime=60,
    params:
        settings_of("simulate_corpus"),
    run:
        DRIVER.run(rule, threads)


rule download:
    """Fetch pairwise70 into the cache, and check each file."""
    output:
        receipt("download"),
    log:
        log_of("download"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=120,
    params:
        settings_of("download"),
    run:
        DRIVER.run(rule, threads)
