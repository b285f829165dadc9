# The other adjustments, and how they fare where the truth is known.


rule adjustments:
    """Fitting the other adjustments"""
    input:
        **datasets("studies"),
    output:
        **results("adjustments", explored=True),
    log:
        log_of("adjustments"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        uses("side", "level", "methods", files=METHOD_FILES),
    run:
        STUDY.run(rule, input, output, threads, stages.adjustments.adjust_all)


rule robma:
    """Averaging 36 models"""
    input:
        **datasets("studies"),
    output:
        **results("robma", explored=True, when=SETTINGS["robma"]),
    log:
        log_of("robma"),
    threads: THREADS
    resources:
        **needs(minutes=240),
    params:
        uses("side", "level", "prior_scale"),
    run:
        STUDY.run(rule, input, output, threads, stages.adjustments.average_all)


rule method_agreement:
    """Comparing the adjustments"""
    input:
        **datasets("analyses", "fits", "adjustments"),
        **datasets("robma", when=SETTINGS["robma"]),
        flow=path(FLOW),
    output:
        **summary("method_agreement", "method_agreement"),
    log:
        log_of("method_agreement"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("alpha", "bootstrap", "seed", *METHOD_KEYS),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.method_agreement)


rule unpublished:
    """Hiding unpublished studies"""
    input:
        **datasets("studies"),
    output:
        **results("unpublished"),
    log:
        log_of("unpublished"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        uses("min_studies", *FIT_KEYS, *METHOD_KEYS, files=METHOD_FILES),
    run:
        STUDY.run(rule, input, output, threads, stages.adjustments.hide_and_adjust)


rule against_unpublished:
    """Comparing with the unpublished"""
    input:
        **datasets("analyses", "unpublished"),
        flow=path(FLOW),
    output:
        **summary("unpublished", "unpublished_effects", "unpublished_counts"),
    log:
        log_of("against_unpublished"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("alpha", *METHOD_KEYS),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.unpublished)


rule planted:
    """Planting biases"""
    input:
        **datasets("analyses", "studies", "fits"),
        flow=path(FLOW),
    output:
        **summary(
            "planted",
            "planted",
            "planted_redrawn",
            "planted_by_size",
            "planted_by_heterogeneity",
            when=SETTINGS["planted"] > 0,
        ),
    log:
        log_of("planted"),
    threads: THREADS
    resources:
        **needs(minutes=240),
    params:
        uses("planted", "seed", "alpha", *FIT_KEYS, *METHOD_KEYS, files=METHOD_FILES),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, simulations.planted)
