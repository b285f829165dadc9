rule audit:
    """Auditing choices"""
    input:
        **datasets("studies"),
    output:
        **results("audit", explored=True),
    log:
        log_of("audit"),
    threads: THREADS
    resources:
        **needs(minutes=120),
    params:
        uses(*FIT_KEYS),
    run:
        STUDY.run(rule, input, output, threads, stages.audit.refit_all)


rule verdicts:
    """Giving verdicts"""
    input:
        **datasets("analyses", "audit"),
        repeated_data=path(REPEATED_DATA),
    output:
        **results("verdicts", explored=True),
    log:
        log_of("verdicts"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("alpha"),
    run:
        STUDY.run(rule, input, output, threads, stages.verdicts.give_verdicts)


rule choices:
    """Summarising the audit"""
    input:
        **datasets("analyses", "fits", "audit", "verdicts"),
        flow=path(FLOW),
    output:
        **summary(
            "choices",
            "audit_significant",
            "audit_causes",
            "audit_verdicts",
            "audit_choices",
            "by_size",
            "by_heterogeneity",
        ),
    log:
        log_of("choices"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses("alpha"),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.choices)
