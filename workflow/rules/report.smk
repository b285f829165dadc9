rule workbook:
    """Writing the workbook"""
    input:
        flow=path(FLOW),
        summaries=SUMMARIES,
    output:
        workbook=path("tables/tables.xlsx"),
    log:
        log_of("workbook"),
    localrule: True
    params:
        uses(),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.write_workbook)


rule summaries:
    """All the tables"""
    input:
        rules.workbook.output,


rule figures:
    """All the figures"""
    input:
        FIGURES,
        histograms,


rule report:
    """Writing the report"""
    input:
        **EXPLORED,
        flow=path(FLOW),
        accounts=path(ACCOUNTS),
        summaries=SUMMARIES,
        figures=FIGURES,
        histograms=histograms,
    output:
        page=report(path(REPORT), category="Report"),
    log:
        log_of("report"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses(*SETTINGS.study_keys),
    run:
        STUDY.run(rule, input, output, threads, stages.report.write_report)


rule manifest:
    """Writing the manifest"""
    input:
        **RESULTS,
        flow=path(FLOW),
        accounts=path(ACCOUNTS),
        summaries=tallies("significance"),
        workbook=path("tables/tables.xlsx"),
        page=path(REPORT),
    output:
        manifest=path(MANIFEST),
        closing=path(closing_file("manifest")),
    log:
        log_of("manifest"),
    localrule: True
    params:
        STUDY.params(list(SETTINGS.values), USERS_FILES),
    run:
        STUDY.run(rule, input, output, threads, stages.manifest.write_manifest)
