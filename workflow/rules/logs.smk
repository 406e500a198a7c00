# Models of the user's own logs, listed under `logs` in the config.

LOG = RESULTS / "logs/{name}"


rule fit_log:
    """What `fadetree fit` does."""
    input:
        RECORDS_BEGIN,
        files=lambda w: log_files(w.name),
        sender=lambda w: sender_file(w.name),
    output:
        model=LOG / "link.json",
        description=reported(LOG / "link.txt", "log_model", "logs"),
    log:
        LOG / "job_logs/fit_log.log",
    benchmark:
        LOG / "benchmarks/fit_log.tsv"
    conda:
        ENV
    resources:
        mem_mb=lambda w, input: int(500 + 12 * input.size_mb),
        runtime=15,
    params:
        **job("fit_log", modules=lambda w: LEARNERS),
    shell:
        python_runs("scripts/fit_log.py")


rule evaluate_log:
    """What `fadetree evaluate` does."""
    input:
        RECORDS_BEGIN,
        files=lambda w: log_files(w.name),
        sender=lambda w: sender_file(w.name),
    output:
        table=reported(LOG / "scores.csv", "log_scores", "logs"),
        verdict=reported(LOG / "scores.txt", "log_scores", "logs"),
    log:
        LOG / "job_logs/evaluate_log.log",
    benchmark:
        LOG / "benchmarks/evaluate_log.tsv"
    conda:
        ENV
    resources:
        mem_mb=lambda w, input: int(500 + 16 * input.size_mb),
        runtime=30,
    params:
        **job("evaluate_log", modules=lambda w: LEARNERS),
    shell:
        python_runs("scripts/evaluate_log.py")


rule plot_log:
    """The figures of both."""
    input:
        files=lambda w: log_files(w.name),
        sender=lambda w: sender_file(w.name),
        model=LOG / "link.json",
        table=LOG / "scores.csv",
    output:
        link=figure(LOG / "link", "log_model", "logs"),
        skill=figure(LOG / "skill", "log_scores", "logs"),
    log:
        LOG / "job_logs/plot_log.log",
    conda:
        ENV
    resources:
        mem_mb=lambda w, input: int(500 + 12 * input.size_mb),
        runtime=15,
    params:
        **job("plot_log"),
    shell:
        python_runs("scripts/plot_log.py")


rule logs:
    input:
        expand(LOG / "{file}", name=STUDY.logs, file=["link.json", "scores.csv", "link.png"]),
