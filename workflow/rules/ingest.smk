rule read:
    """Reading files"""
    input:
        {"simulated": dataset("corpus"), "pairwise70": path(DOWNLOADED), None: []}[SETTINGS["corpus"]],
    output:
        path(ACCOUNTS),
    log:
        log_of("read"),
    threads: THREADS
    resources:
        **needs(minutes=240),
    params:
        stage("read", "inputs", "corpus", *READ_KEYS, files=SETTINGS["inputs"]),
    run:
        STUDY.run(rule, input, threads)


checkpoint select:
    """Selecting meta-analyses"""
    input:
        path(ACCOUNTS),
    output:
        dataset("analyses"),
        dataset("studies"),
        dataset("exclusions"),
        dataset("disagreements"),
        path(FLOW),
        path(REPEATED_DATA),
    log:
        log_of("select"),
    threads: THREADS
    resources:
        **needs(minutes=120),
    params:
        stage(
            "select",
            *READ_KEYS,
            "min_studies",
            "strict",
            "sides",
            "partition_rows",
            files=[SETTINGS["sides"]],
        ),
    run:
        STUDY.run(rule, input, threads)


rule flow:
    """Describing the corpus"""
    input:
        path(FLOW),
        dataset("analyses"),
    output:
        summary("flow", "flow", "corpus", "identical_effects"),
    log:
        log_of("flow"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        stage("summary", of="summaries.flow"),
    run:
        STUDY.run(rule, input, threads)
