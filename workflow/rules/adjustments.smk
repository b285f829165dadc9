# The other adjustments, and how they fare where the truth is known.


rule adjustments:
    """Fitting the other adjustments"""
    input:
        dataset("studies"),
    output:
        dataset("adjustments"),
    log:
        log_of("adjustments"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        stage("adjustments", "side", "level"),
    run:
        STUDY.run(rule, input, threads)


rule method_agreement:
    """Comparing the adjustments"""
    input:
        path(FLOW),
        dataset("analyses"),
        dataset("fits"),
        dataset("adjustments"),
    output:
        summary("method_agreement", "method_agreement"),
    log:
        log_of("method_agreement"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        stage("summary", "alpha", of="summaries.method_agreement"),
    run:
        STUDY.run(rule, input, threads)


rule unpublished:
    """Hiding unpublished studies"""
    input:
        dataset("studies"),
    output:
        dataset("unpublished"),
    log:
        log_of("unpublished"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        stage("unpublished", "min_studies", *FIT_KEYS),
    run:
        STUDY.run(rule, input, threads)


rule against_unpublished:
    """Comparing with the unpublished"""
    input:
        path(FLOW),
        dataset("analyses"),
        dataset("unpublished"),
    output:
        summary("unpublished", "unpublished_effects", "unpublished_counts"),
    log:
        log_of("against_unpublished"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        stage("summary", "alpha", of="summaries.unpublished"),
    run:
        STUDY.run(rule, input, threads)


rule planted:
    """Planting biases"""
    input:
        path(FLOW),
        dataset("analyses"),
        dataset("studies"),
        dataset("fits"),
    output:
        summary(
            "planted", "planted", "planted_by_size", "planted_by_heterogeneity", when=SETTINGS["planted"] > 0
        ),
    log:
        log_of("planted"),
    threads: THREADS
    resources:
        **needs(minutes=240),
    params:
        stage("summary", "planted", "seed", "alpha", *FIT_KEYS, of="simulations.planted"),
    run:
        STUDY.run(rule, input, threads)


rule planted_figure:
    """Drawing the planted biases"""
    input:
        path(FLOW),
        tallies("planted"),
    output:
        figure("planted", when=SETTINGS["planted"] > 0),
    log:
        log_of("planted_figure"),
    localrule: True
    params:
        stage("figure", "planted", "level", "alpha", of="report.figures.planted"),
    run:
        STUDY.run(rule, input, threads)
