# The channel models and the plant model.


rule fit_channel:
    """One channel model: learned from the training runs, or derived from the link."""
    input:
        RECORDS_BEGIN,
        runs=lambda w: link_runs(w.scenario, "training") if learns(w.scenario, w.model) else [],
        grown=same_tree,
    output:
        model=SCENARIO / "models/{model}.json",
    log:
        SCENARIO / "job_logs/fit_channel/{model}.log",
    benchmark:
        SCENARIO / "benchmarks/fit_channel/{model}.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory_mb(400, 170, "training.runs", "task.steps"),
        runtime=15,
    params:
        **job(
            "fit_channel",
            settings=lambda w: CONFIG.select(
                w.scenario, channel_keys(w.model, method_of(w.scenario, w.model))
            ),
            module=lambda w: METHODS[method_of(w.scenario, w.model)].module,
        ),
    shell:
        RUN


rule identify_plant:
    """The SARX model, and its error beside one linear model's on held-out runs."""
    input:
        runs=lambda w: plant_runs(w.scenario),
    output:
        model=SCENARIO / "plant/sarx.npz",
        errors=SCENARIO / "plant/errors.csv",
    log:
        SCENARIO / "job_logs/identify_plant.log",
    benchmark:
        SCENARIO / "benchmarks/identify_plant.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory_mb(400, 250, "identification.runs", "identification.steps"),
        runtime=15,
    params:
        **job("identify_plant"),
    shell:
        RUN


rule plot_models:
    """The paper's two chains, and the plant model's error."""
    input:
        physics=lambda w: channel_file(w.scenario, "physics"),
        tree=lambda w: channel_file(w.scenario, "tree"),
        errors=lambda w: plant_file(w.scenario, "errors.csv"),
    output:
        chains=figure(SCENARIO / "figures/chains", "chains"),
        sarx=figure(SCENARIO / "figures/sarx", "sarx"),
    log:
        SCENARIO / "job_logs/plot_models.log",
    conda:
        ENV
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **job("plot_models"),
    shell:
        RUN


rule models:
    input:
        [channel_file(s, model) for s in STUDY.scenarios for model in STUDY.models],
        [plant_file(s) for s in STUDY.scenarios],
