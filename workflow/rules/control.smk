# The control group: twins with no publication bias.


rule controls:
    """Simulating twins"""
    input:
        dataset("studies"),
    output:
        dataset("controls"),
    log:
        log_of("controls"),
    threads: THREADS
    resources:
        **needs(minutes=240),
    params:
        stage("controls", *FIT_KEYS, "twins", "alpha", "seed"),
    run:
        STUDY.run(rule, input, threads)


rule excess:
    """Comparing with the twins"""
    input:
        path(FLOW),
        dataset("analyses"),
        dataset("fits"),
        dataset("controls"),
    output:
        summary("excess", "controls", "significance_expected", when=SETTINGS["twins"] > 0),
    log:
        log_of("excess"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        stage("summary", "twins", "alpha", "bootstrap", "seed", of="summaries.excess"),
    run:
        STUDY.run(rule, input, threads)


rule controls_figure:
    """Drawing observed and expected"""
    input:
        path(FLOW),
        tallies("excess"),
    output:
        figure("controls", when=SETTINGS["twins"] > 0),
    log:
        log_of("controls_figure"),
    localrule: True
    params:
        stage("figure", of="report.figures.controls"),
    run:
        STUDY.run(rule, input, threads)
