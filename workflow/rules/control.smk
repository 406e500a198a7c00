# The closed loop: from the models to the summary and the paper's figures.


rule design_controller:
    """The terminal weights of one controller, and its mean-square stability."""
    input:
        plant=lambda w: plant_file(w.scenario),
        channel=lambda w: channel_file(w.scenario, w.model),
    output:
        design=SCENARIO / "controllers/{model}.npz",
    log:
        SCENARIO / "job_logs/design_controller/{model}.log",
    benchmark:
        SCENARIO / "benchmarks/design_controller/{model}.tsv"
    conda:
        ENV
    resources:
        mem_mb=400,
        runtime=15,
    params:
        **job("design_controller"),
    shell:
        python_runs("scripts/design_controller.py")


rule simulate_batch:
    """A range of closed-loop runs of one controller."""
    input:
        unpack(lambda w: controller_files(w.scenario, w.model)),
        fading=lambda w: fading_file(w.scenario, w.runs),
    output:
        batch=SCENARIO / "runs/{model}/{runs}.npz",
    log:
        SCENARIO / "job_logs/simulate_batch/{model}/{runs}.log",
    benchmark:
        SCENARIO / "benchmarks/simulate_batch/{model}/{runs}.tsv"
    priority: LAST
    conda:
        environment("simulate_batch")
    resources:
        mem_mb=memory_mb(500, 5, "evaluation.batch_size", "task.steps"),
        runtime=batch_minutes,
    params:
        **job("simulate_batch"),
    shell:
        python_runs("scripts/simulate_batch.py")


rule summarise_runs:
    """One row for each run, one for each controller, and the figures' bands."""
    input:
        batches=lambda w: batch_files(w.scenario),
        designs=lambda w: design_files(w.scenario, CONFIG.get(w.scenario, "controllers")),
    output:
        summary=reported(SCENARIO / "summary.csv", "summary"),
        runs=SCENARIO / "runs.csv",
        bands=SCENARIO / "bands.npz",
        provenance=SCENARIO / "provenance.json",
    log:
        SCENARIO / "job_logs/summarise_runs.log",
    benchmark:
        SCENARIO / "benchmarks/summarise_runs.tsv"
    conda:
        ENV
    resources:
        mem_mb=400,
        runtime=5,
    params:
        **job("summarise_runs"),
    shell:
        python_runs("scripts/summarise_runs.py")


rule plot_control:
    """The paper's three figures."""
    input:
        bands=SCENARIO / "bands.npz",
    output:
        states=figure(SCENARIO / "figures/states", "states"),
        cumulative_cost=figure(SCENARIO / "figures/cumulative_cost", "cumulative_cost"),
        per=figure(SCENARIO / "figures/per", "per"),
    log:
        SCENARIO / "job_logs/plot_control.log",
    conda:
        ENV
    resources:
        mem_mb=400,
        runtime=5,
    params:
        **job("plot_control"),
    shell:
        python_runs("scripts/plot_control.py")


rule plot_failures:
    """How often each controller fails."""
    input:
        summary=SCENARIO / "summary.csv",
    output:
        failures=figure(SCENARIO / "figures/failures", "failures"),
    log:
        SCENARIO / "job_logs/plot_failures.log",
    conda:
        ENV
    resources:
        mem_mb=400,
        runtime=5,
    params:
        **job("plot_failures"),
    shell:
        python_runs("scripts/plot_failures.py")


rule simulations:
    input:
        [batch_files(s) for s in STUDY.scenarios],


rule tables:
    input:
        in_each_scenario("summary.csv"),
