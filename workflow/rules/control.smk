# The control group: twins with no publication bias.


rule controls:
    """Simulating twins"""
    input:
        **datasets("studies"),
    output:
        **results("controls", when=SETTINGS["twins"] > 0),
    log:
        log_of("controls"),
    threads: THREADS
    resources:
        **needs(minutes=240),
    params:
        uses(*FIT_KEYS, "twins", "alpha", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.controls.fit_twins)


rule excess:
    """Comparing with the twins"""
    input:
        **datasets("analyses", "fits", "controls"),
        flow=path(FLOW),
    output:
        **summary("excess", "controls", "significance_expected", when=SETTINGS["twins"] > 0),
    log:
        log_of("excess"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("twins", "alpha", "bootstrap", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.excess)


rule controls_figure:
    """Drawing observed and expected"""
    input:
        flow=path(FLOW),
        summaries=tallies("excess"),
    output:
        **figure("controls", when=SETTINGS["twins"] > 0),
    log:
        log_of("controls_figure"),
    localrule: True
    params:
        uses(),
    run:
        STUDY.run(rule, input, output, threads, stages.figure.draw, figures.controls)
