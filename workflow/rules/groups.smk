# The findings by group, and the side from the reviews' own labels.


rule breakdown:
    """Breaking the findings down"""
    input:
        **datasets("analyses", "fits"),
        **datasets("controls", when=HAS_TWINS),
        **datasets("caliper", when=HAS_CALIPER),
        **datasets("robma", when=SETTINGS["robma"]),
        flow=path(FLOW),
    output:
        **summary("breakdown", "breakdown", "breakdown_significance", when=SETTINGS["breakdown"]),
    log:
        log_of("breakdown"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("twins", "caliper", "robma", "alpha", "bootstrap", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.breakdown)


rule benefit:
    """Comparing the labels' side"""
    input:
        **datasets("analyses", "studies"),
        flow=path(FLOW),
    output:
        **summary("benefit", "audit_benefit"),
    log:
        log_of("benefit"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("iter_method", "pool_method", "max_iter", "alpha"),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.benefit)
