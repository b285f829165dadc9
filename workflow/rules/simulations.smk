rule duval_tweedie:
    """Duval and Tweedie's simulation study."""
    output:
        receipt("duval_tweedie"),
    log:
        log_of("duval_tweedie"),
    threads: DASK_THREADS
    resources:
        mem_mb=1500 + 250 * DASK_THREADS,
        runtime=60,
    params:
        settings_of("duval_tweedie"),
    run:
        DRIVER.run(rule, threads)


rule lin:
    """Lin's simulation study."""
    output:
        receipt("lin"),
    log:
        log_of("lin"),
    threads: DASK_THREADS
    resources:
        mem_mb=1500 + 250 * DASK_THREADS,
        runtime=720,
    params:
        settings_of("lin"),
    run:
        DRIVER.run(rule, threads)
