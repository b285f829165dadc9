rule workbook:
    """Writing the workbook"""
    input:
        path(FLOW),
        list(SUMMARIES.values()),
    output:
        path("tables/tables.xlsx"),
    log:
        log_of("workbook"),
    localrule: True
    params:
        stage("workbook"),
    run:
        STUDY.run(rule, input, threads)


rule summaries:
    """All the tables"""
    input:
        rules.workbook.output,


rule figures:
    """All the figures"""
    input:
        list(FIGURES.values()),
        histograms,


rule report:
    """Writing the report"""
    input:
        path(FLOW),
        path(ACCOUNTS),
        list(SUMMARIES.values()),
        list(FIGURES.values()),
        histograms,
        [
            dataset(name)
            for name in ["analyses", "studies", "fits", "p_values", "audit", "verdicts", "adjustments"]
        ],
    output:
        report(path(REPORT), category="Report"),
    log:
        log_of("report"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        stage("report", *SETTINGS.study_keys),
    run:
        STUDY.run(rule, input, threads)


rule manifest:
    """Writing the manifest"""
    input:
        path(FLOW),
        path(ACCOUNTS),
        tallies("significance"),
        path("tables/tables.xlsx"),
        path(REPORT),
    output:
        path(MANIFEST),
        path(closing_file("manifest")),
    log:
        log_of("manifest"),
    localrule: True
    params:
        stage("manifest", *SETTINGS.values),
    run:
        STUDY.run(rule, input, threads)
