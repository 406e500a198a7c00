# Models of the user's own plants, listed under `plants` in the config. `loops` can use them.

PLANT = RESULTS / "plants/{name}"


rule fit_plant:
    """What `fadetree identify` does."""
    input:
        RECORDS_BEGIN,
        files=lambda w: [user_file(path) for path in STUDY.plants[w.name].files],
        validation=lambda w: [user_file(path) for path in STUDY.plants[w.name].validate],
    output:
        model=PLANT / "plant.json",
        table=reported(PLANT / "candidates.csv", "plant_model", "plants"),
        description=reported(PLANT / "plant.txt", "plant_model", "plants"),
        figure=figure(PLANT / "plant", "plant_model", "plants"),
    log:
        PLANT / "job_logs/fit_plant.log",
    benchmark:
        PLANT / "benchmarks/fit_plant.tsv"
    conda:
        ENV
    resources:
        mem_mb=lambda w, input: int(1000 + 100 * input.size_mb),
        runtime=30,
    params:
        **job("fit_plant"),
    shell:
        python_runs("scripts/fit_plant.py")


rule plants:
    input:
        expand(PLANT / "plant.json", name=STUDY.plants),
