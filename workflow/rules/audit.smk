rule audit:
    """Refit under each choice that an analyst could have made."""
    input:
        receipt("fits"),
    output:
        receipt("audit"),
    log:
        log_of("audit"),
    threads: DASK_THREADS
    resources:
        mem_mb=1500 + 250 * DASK_THREADS,
        runtime=120,
    params:
        settings_of("audit"),
    run:
        DRIVER.run(rule, threads)
