rule simulate_corpus:
    """Simulating a corpus"""
    output:
        dataset("corpus"),
        dataset("truth"),
    log:
        log_of("simulate_corpus"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        stage("simulate_corpus", "simulated_scale", "seed"),
    run:
        STUDY.run(rule, input, threads)


rule download:
    """Downloading pairwise70"""
    output:
        path(DOWNLOADED),
    log:
        log_of("download"),
    # A cluster's compute nodes often have no way out.
    localrule: True
    params:
        stage("download", "pairwise70_url", "cache_dir"),
    run:
        STUDY.run(rule, input, threads)
