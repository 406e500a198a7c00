# How well each model forecasts delivery on held-out runs.


rule score_forecasts:
    """Skill, calibration and loss bursts of each model."""
    input:
        runs=lambda w: link_runs(w.scenario, "held_out"),
        training=lambda w: link_runs(w.scenario, "training"),
        models=lambda w: [
            channel_file(w.scenario, model)
            for model in CONFIG.get(w.scenario, "forecast.models")
            if model != "oracle"
        ],
    output:
        table=reported(SCENARIO / "forecast.csv", "forecast"),
        scores=SCENARIO / "scores.npz",
        provenance=SCENARIO / "forecast_provenance.json",
    log:
        SCENARIO / "job_logs/score_forecasts.log",
    benchmark:
        SCENARIO / "benchmarks/score_forecasts.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory_mb(600, 50, "forecast.runs", "task.steps"),
        runtime=15,
    params:
        **job("score_forecasts"),
    shell:
        RUN


rule plot_forecasts:
    """Figures of those scores."""
    input:
        table=SCENARIO / "forecast.csv",
        scores=SCENARIO / "scores.npz",
    output:
        skill=figure(SCENARIO / "figures/skill", "skill"),
        calibration=figure(SCENARIO / "figures/calibration", "calibration"),
        bursts=figure(SCENARIO / "figures/bursts", "bursts"),
    log:
        SCENARIO / "job_logs/plot_forecasts.log",
    conda:
        ENV
    resources:
        mem_mb=400,
        runtime=5,
    params:
        **job("plot_forecasts"),
    shell:
        RUN


rule forecasts:
    input:
        in_each_scenario("forecast.csv"),
