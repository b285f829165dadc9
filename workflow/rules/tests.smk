rule p_values:
    """Resampling P values"""
    input:
        **datasets("studies"),
    output:
        **results("p_values", explored=True),
    log:
        log_of("p_values"),
    threads: THREADS
    resources:
        **needs(minutes=720),
    params:
        uses(*FIT_KEYS, "resamples", "p_redrawn", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.p_values.resample_all)


rule bias_tests:
    """Testing for asymmetry"""
    input:
        **datasets("studies"),
    output:
        **results("bias_tests"),
    log:
        log_of("bias_tests"),
    threads: THREADS
    resources:
        **needs(minutes=720),
    params:
        uses(*FIT_KEYS, "hybrid_resamples", "tests", "scheme", "hybrid_from", "test_estimator", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.bias_tests.test_all)


rule asymmetry:
    """Summarising the tests"""
    input:
        **datasets("analyses", "p_values", "bias_tests"),
        flow=path(FLOW),
    output:
        **summary("asymmetry", "k0_p_redrawn", "k0_p_values", "bias_tests", "test_agreement"),
    log:
        log_of("asymmetry"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("bias_alpha", "resamples", "hybrid_resamples"),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.asymmetry)
