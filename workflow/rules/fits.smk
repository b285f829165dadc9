rule fits:
    """Fit R0, L0 and Q0. The stages that follow find these kernels compiled."""
    input:
        receipt("select"),
    output:
        receipt("fits"),
    log:
        log_of("fits"),
    threads: DASK_THREADS
    resources:
        mem_mb=1500 + 250 * DASK_THREADS,
        runtime=60,
    params:
        settings_of("fits"),
    run:
        DRIVER.run(rule, threads)
