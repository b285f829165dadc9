rule summaries:
    """Give each meta-analysis its verdict, and make the tables."""
    input:
        receipt("fits"),
        receipt("p_values"),
        receipt("bias_tests"),
        receipt("audit"),
    output:
        receipt("summaries"),
    log:
        log_of("summaries"),
    threads: DASK_THREADS
    resources:
        mem_mb=1500 + 250 * DASK_THREADS,
        runtime=60,
    params:
        settings_of("summaries"),
    run:
        DRIVER.run(rule, threads)


rule figures:
    """Draw the histograms and the other figures."""
    input:
        receipt("summaries"),
    output:
        receipt("figures"),
    log:
        log_of("figures"),
    threads: 1
    resources:
        mem_mb=1500,
        runtime=15,
    params:
        settings_of("figures"),
    run:
        DRIVER.run(rule, threads)


rule report:
    """Write report.html."""
    input:
        receipt("figures"),
    output:
        receipt("report"),
    log:
        log_of("report"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        settings_of("report"),
    run:
        DRIVER.run(rule, threads)


rule manifest:
    """Record the settings, the versions, and a checksum of every input and output."""
    input:
        receipt("report"),
    output:
        receipt("manifest"),
    log:
        log_of("manifest"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        settings_of("manifest"),
    run:
        DRIVER.run(rule, threads)
