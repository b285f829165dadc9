rule duval_tweedie:
    """Simulating Duval and Tweedie"""
    output:
        folder=dataset("duval-tweedie"),
        closing=path(closing_file("duval_tweedie")),
    log:
        log_of("duval_tweedie"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        uses("duval_tweedie", "seed"),
    run:
        STUDY.run(
            rule,
            input,
            output,
            threads,
            stages.simulation.simulate,
            simulations.duval_tweedie,
            simulations.duval_tweedie_report,
        )


rule lin:
    """Simulating Lin"""
    output:
        folder=dataset("lin"),
        closing=path(closing_file("lin")),
    log:
        log_of("lin"),
    threads: THREADS
    resources:
        **needs(minutes=720),
    params:
        uses("lin", "bias_alpha", "seed"),
    run:
        STUDY.run(
            rule, input, output, threads, stages.simulation.simulate, simulations.lin, simulations.lin_report
        )
