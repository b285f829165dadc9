rule fits:
    """Fitting R0, L0 and Q0"""
    input:
        **datasets("studies"),
    output:
        **results("fits", explored=True),
    log:
        log_of("fits"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        uses(*FIT_KEYS),
    run:
        STUDY.run(rule, input, output, threads, stages.fits.fit_all)


rule significance:
    """Making Table 3"""
    input:
        **datasets("analyses", "fits"),
        flow=path(FLOW),
    output:
        **summary("significance", "significance_changes", "against_published"),
    log:
        log_of("significance"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("alpha", "bootstrap", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.significance)


rule missing_studies:
    """Counting missing studies"""
    input:
        **datasets("analyses", "fits"),
        flow=path(FLOW),
    output:
        **summary(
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
        uses(),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.missing_studies)


rule accuracy:
    """Comparing with the truth"""
    input:
        **datasets("analyses", "fits", "truth"),
        flow=path(FLOW),
    output:
        **summary("accuracy", "accuracy", when=SETTINGS["corpus"] == "simulated"),
    log:
        log_of("accuracy"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("level"),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.accuracy)
