# The control group: twins with no publication bias, and twins with a known suppression.

RECURRING_ROWS = f"{STATE}/recurring_rows.npy"


rule recurring_rows:
    """Finding rows that recur"""
    input:
        **datasets("analyses", "studies"),
    output:
        recurring=path(RECURRING_ROWS),
    log:
        log_of("recurring_rows"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses(),
    run:
        STUDY.run(rule, input, output, threads, stages.recurring.find_recurring)


rule controls:
    """Simulating twins"""
    input:
        **datasets("studies"),
        **datasets("analyses", when=HAS_CALIPER),
        recurring=[path(RECURRING_ROWS)] if HAS_CALIPER else [],
    output:
        **results("controls", when=HAS_TWINS),
        **(results("caliper") if HAS_CALIPER else {}),
    log:
        log_of("controls"),
    threads: THREADS
    resources:
        **needs(minutes=240),
    params:
        uses(*FIT_KEYS, "twins", "caliper", "alpha", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.controls.fit_twins)


rule excess:
    """Comparing with the twins"""
    input:
        **datasets("analyses", "fits", "controls"),
        flow=path(FLOW),
    output:
        **summary("excess", "controls", "significance_expected", when=HAS_TWINS),
    log:
        log_of("excess"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("twins", "alpha", "bootstrap", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.excess)


rule caliper_ratio:
    """Measuring the jump at P = 0.05"""
    input:
        **datasets("analyses", "caliper"),
        flow=path(FLOW),
    output:
        **summary("caliper", "caliper", when=HAS_CALIPER),
    log:
        log_of("caliper_ratio"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("twins", "bootstrap", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.caliper)


rule detection:
    """Simulating suppression"""
    input:
        **datasets("analyses", "studies"),
        flow=path(FLOW),
        summaries=[tallies("excess"), tallies("caliper"), tallies("choices")],
    output:
        **summary(
            "detection",
            "detection",
            "audit_control",
            when=HAS_CALIPER and SETTINGS["detection"] > 0,
        ),
    log:
        log_of("detection"),
    threads: THREADS
    resources:
        **needs(minutes=120),
    params:
        uses(*FIT_KEYS, "twins", "detection", "alpha", "bias_alpha", "bootstrap", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.detection)
