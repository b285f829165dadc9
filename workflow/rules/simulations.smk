rule duval_tweedie:
    """Simulating Duval and Tweedie"""
    output:
        dataset("duval-tweedie"),
        path(closing_file("duval_tweedie")),
    log:
        log_of("duval_tweedie"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        stage("simulation", "duval_tweedie", "seed", of="simulations.duval_tweedie_report"),
    run:
        STUDY.run(rule, input, threads)


rule lin:
    """Simulating Lin"""
    output:
        dataset("lin"),
        path(closing_file("lin")),
    log:
        log_of("lin"),
    threads: THREADS
    resources:
        **needs(minutes=720),
    params:
        stage("simulation", "lin", "bias_alpha", "seed", of="simulations.lin_report"),
    run:
        STUDY.run(rule, input, threads)
