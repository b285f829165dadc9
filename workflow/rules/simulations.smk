rule duval_tweedie:
    """Simulating Duval and Tweedie"""
    output:
        **simulated("duval_tweedie"),
    log:
        log_of("duval_tweedie"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        uses("duval_tweedie", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.simulation.simulate, simulations.duval_tweedie)


rule lin:
    """Simulating Lin"""
    output:
        **simulated("lin"),
    log:
        log_of("lin"),
    threads: THREADS
    resources:
        **needs(minutes=720),
    params:
        uses("lin", "bias_alpha", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.simulation.simulate, simulations.lin)


rule carter:
    """Simulating Carter and others"""
    output:
        **simulated("carter"),
    log:
        log_of("carter"),
    threads: THREADS
    resources:
        **needs(minutes=240),
    params:
        uses("carter", "seed", *METHOD_KEYS, files=METHOD_FILES),
    run:
        STUDY.run(rule, input, output, threads, stages.simulation.simulate, simulations.carter)
