rule fits:
    """Fitting R0, L0 and Q0"""
    input:
        dataset("studies"),
    output:
        dataset("fits"),
    log:
        log_of("fits"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        stage("fits", *FIT_KEYS),
    run:
        STUDY.run(rule, input, threads)


rule significance:
    """Making Table 3"""
    input:
        path(FLOW),
        dataset("analyses"),
        dataset("fits"),
    output:
        summary("significance", "significance_changes", "against_published"),
    log:
        log_of("significance"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        stage("summary", "alpha", "bootstrap", "seed", of="summaries.significance"),
    run:
        STUDY.run(rule, input, threads)


rule missing_studies:
    """Counting missing studies"""
    input:
        path(FLOW),
        dataset("analyses"),
        dataset("fits"),
    output:
        summary(
            "missing_studies",
            "missing_studies",
            "convergence",
            "q0_revisions",
            "not_converged",
            "adjustment_size",
        ),
    log:
        log_of("missing_studies"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        stage("summary", of="summaries.missing_studies"),
    run:
        STUDY.run(rule, input, threads)


rule accuracy:
    """Comparing with the truth"""
    input:
        path(FLOW),
        dataset("analyses"),
        dataset("fits"),
        dataset("truth"),
    output:
        summary("accuracy", "accuracy", when=SETTINGS["corpus"] == "simulated"),
    log:
        log_of("accuracy"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        stage("summary", "level", of="summaries.accuracy"),
    run:
        STUDY.run(rule, input, threads)


rule histograms_binary:
    """Drawing binary histograms"""
    input:
        path(FLOW),
        tallies("missing_studies"),
        [tallies("excess")] if SETTINGS["twins"] else [],
    output:
        figure("histograms_binary", when=False),
    log:
        log_of("histograms_binary"),
    localrule: True
    params:
        stage("figure", "twins", of="report.figures.histograms"),
    run:
        STUDY.run(rule, input, threads)


rule histograms_non_binary:
    """Drawing non-binary histograms"""
    input:
        path(FLOW),
        tallies("missing_studies"),
        [tallies("excess")] if SETTINGS["twins"] else [],
    output:
        figure("histograms_non_binary", when=False),
    log:
        log_of("histograms_non_binary"),
    localrule: True
    params:
        stage("figure", "twins", of="report.figures.histograms"),
    run:
        STUDY.run(rule, input, threads)
