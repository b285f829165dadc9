rule audit:
    """Auditing choices"""
    input:
        dataset("studies"),
    output:
        dataset("audit"),
    log:
        log_of("audit"),
    threads: THREADS
    resources:
        **needs(minutes=120),
    params:
        stage("audit", *FIT_KEYS),
    run:
        STUDY.run(rule, input, threads)


rule verdicts:
    """Giving verdicts"""
    input:
        dataset("analyses"),
        dataset("audit"),
        path(REPEATED_DATA),
    output:
        dataset("verdicts"),
    log:
        log_of("verdicts"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        stage("verdicts", "alpha"),
    run:
        STUDY.run(rule, input, threads)


rule choices:
    """Summarising the audit"""
    input:
        path(FLOW),
        dataset("analyses"),
        dataset("fits"),
        dataset("audit"),
        dataset("verdicts"),
    output:
        summary(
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
        stage("summary", "alpha", of="summaries.choices"),
    run:
        STUDY.run(rule, input, threads)


rule audit_choices:
    """Drawing the audit"""
    input:
        path(FLOW),
        tallies("choices"),
    output:
        figure("audit_choices"),
    log:
        log_of("audit_choices"),
    localrule: True
    params:
        stage("figure", of="report.figures.audit_choices"),
    run:
        STUDY.run(rule, input, threads)
