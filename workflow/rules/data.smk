# Simulated measurements, from which the models learn and on which they are scored.


rule generate_training:
    """SINR and plant runs of the task, under the wired controller."""
    input:
        RECORDS_BEGIN,
    output:
        runs=SCENARIO / "data/training.npz",
    log:
        SCENARIO / "job_logs/generate_training.log",
    benchmark:
        SCENARIO / "benchmarks/generate_training.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory_mb(300, 15, "training.runs", "task.steps"),
        runtime=5,
    params:
        **job("generate_training"),
    shell:
        RUN


rule generate_held_out:
    """More such runs, which no model learns from."""
    input:
        RECORDS_BEGIN,
    output:
        runs=SCENARIO / "data/held_out.npz",
    log:
        SCENARIO / "job_logs/generate_held_out.log",
    conda:
        ENV
    resources:
        mem_mb=memory_mb(300, 15, "forecast.runs", "task.steps"),
        runtime=5,
    params:
        **job("generate_held_out"),
    shell:
        RUN


rule generate_identification:
    """Lossless runs of the plant, stirred by set-points and dither."""
    input:
        RECORDS_BEGIN,
    output:
        runs=SCENARIO / "data/identification.npz",
    log:
        SCENARIO / "job_logs/generate_identification.log",
    benchmark:
        SCENARIO / "benchmarks/generate_identification.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory_mb(300, 150, "identification.runs", "identification.steps"),
        runtime=5,
    params:
        **job("generate_identification"),
    shell:
        RUN


rule draw_fading:
    """The fading of a range of evaluation runs, which every controller then meets."""
    input:
        RECORDS_BEGIN,
    output:
        fading=SCENARIO / "data/fading/{runs}.npz",
    log:
        SCENARIO / "job_logs/draw_fading/{runs}.log",
    conda:
        ENV
    resources:
        mem_mb=memory_mb(300, 10, "evaluation.batch_size", "task.steps"),
        runtime=5,
    params:
        **job("draw_fading"),
    shell:
        RUN


rule data:
    input:
        [link_runs(s, purpose) for s in STUDY.scenarios for purpose in ("training", "held_out")],
        [plant_runs(s) for s in STUDY.scenarios],
