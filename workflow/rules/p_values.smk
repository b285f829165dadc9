rule p_values:
    """Resample the P values of k0."""
    input:
        receipt("fits"),
    output:
        receipt("p_values"),
    log:
        log_of("p_values"),
    threads: DASK_THREADS
    resources:
        mem_mb=1500 + 250 * DASK_THREADS,
        runtime=720,
    params:
        settings_of("p_values"),
    run:
        DRIVER.run(rule, threads)
