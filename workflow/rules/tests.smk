rule p_values:
    """Resampling P values"""
    input:
        dataset("studies"),
    output:
        dataset("p_values"),
    log:
        log_of("p_values"),
    threads: THREADS
    resources:
        **needs(minutes=720),
    params:
        stage("p_values", *FIT_KEYS, "resamples", "seed"),
    run:
        STUDY.run(rule, input, threads)


rule bias_tests:
    """Testing for asymmetry"""
    input:
        dataset("studies"),
    output:
        dataset("bias_tests"),
    log:
        log_of("bias_tests"),
    threads: THREADS
    resources:
        **needs(minutes=720),
    params:
        stage(
            "bias_tests",
            *FIT_KEYS,
            "hybrid_resamples",
            "tests",
            "scheme",
            "hybrid_from",
            "test_estimator",
            "seed",
        ),
    run:
        STUDY.run(rule, input, threads)


rule asymmetry:
    """Summarising the tests"""
    input:
        path(FLOW),
        dataset("analyses"),
        dataset("p_values"),
        dataset("bias_tests"),
    output:
        summary("asymmetry", "k0_p_values", "bias_tests", "test_agreement"),
    log:
        log_of("asymmetry"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        stage("summary", "bias_alpha", "resamples", "hybrid_resamples", of="summaries.asymmetry"),
    run:
        STUDY.run(rule, input, threads)


rule test_agreement:
    """Drawing the tests' agreement"""
    input:
        path(FLOW),
        tallies("asymmetry"),
    output:
        figure("test_agreement"),
    log:
        log_of("test_agreement"),
    localrule: True
    params:
        stage("figure", "bias_alpha", "hybrid_resamples", of="report.figures.test_agreement"),
    run:
        STUDY.run(rule, input, threads)
