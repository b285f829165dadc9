rule bias_tests:
    """Run the asymmetry tests, and with hybrid_resamples the hybrid."""
    input:
        receipt("fits"),
    output:
        receipt("bias_tests"),
    log:
        log_of("bias_tests"),
    threads: DASK_THREADS
    resources:
        mem_mb=1500 + 250 * DASK_THREADS,
        runtime=720,
    params:
        settings_of("bias_tests"),
    run:
        DRIVER.run(rule, threads)
