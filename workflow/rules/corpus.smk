rule simulate_corpus:
    """Simulating a corpus"""
    output:
        **datasets("corpus", "truth"),
    log:
        log_of("simulate_corpus"),
    threads: THREADS
    resources:
        **needs(minutes=60),
    params:
        uses("simulated_scale", "seed"),
    run:
        STUDY.run(rule, input, output, threads, stages.simulate_corpus.write_corpus)


rule download:
    """Downloading the corpus"""
    output:
        files=path(DOWNLOADED),
    log:
        log_of("download"),
    # A cluster's compute nodes often have no way out.
    localrule: True
    params:
        uses("corpus", "pairwise70_url", "fields_url", "cache_dir"),
    run:
        STUDY.run(rule, input, output, threads, stages.download.fetch_corpus)
