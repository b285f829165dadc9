from trimfill.settings import GROUP_KEYS

# What `read` waits for, by the `corpus` setting, if that is no download. A user's own files are among its params.
SUPPLIED = {"simulated": datasets("corpus"), None: {}}


rule read:
    """Reading files"""
    input:
        **SUPPLIED.get(SETTINGS["corpus"], {"downloaded": path(DOWNLOADED)}),
    output:
        accounts=path(ACCOUNTS),
    log:
        log_of("read"),
    threads: THREADS
    resources:
        **needs(minutes=240),
    params:
        uses("inputs", *READ_KEYS, *GROUP_KEYS, files=SETTINGS["inputs"]),
    run:
        STUDY.run(rule, input, output, threads, stages.read.read_files)


checkpoint select:
    """Selecting meta-analyses"""
    input:
        accounts=path(ACCOUNTS),
    output:
        **results("analyses", "studies", explored=True),
        **results("exclusions", "disagreements"),
        flow=path(FLOW),
        repeated_data=path(REPEATED_DATA),
    log:
        log_of("select"),
    threads: THREADS
    resources:
        **needs(minutes=120),
    params:
        uses(
            *READ_KEYS,
            *GROUP_KEYS,
            "min_studies",
            "strict",
            "sides",
            "partition_rows",
            files=[SETTINGS["sides"]],
        ),
    run:
        STUDY.run(rule, input, output, threads, stages.select.select_analyses)


rule flow:
    """Describing the corpus"""
    input:
        **datasets("analyses"),
        flow=path(FLOW),
    output:
        **summary("flow", "flow", "corpus", "identical_effects"),
    log:
        log_of("flow"),
    threads: THREADS
    resources:
        **needs(minutes=30),
    params:
        uses(),
    run:
        STUDY.run(rule, input, output, threads, stages.summary.summarise, summaries.flow)
