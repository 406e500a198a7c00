# The user's own loops, listed under `loops` in the config. Each runs on an entry of `logs`.


LOOP = RESULTS / "loops/{name}"


rule check_loop:
    """What `fadetree check` does."""
    input:
        RECORDS_BEGIN,
        loop=lambda w: user_file(STUDY.loops[w.name].file),
        matrices=named_files,
        plant=fitted_plant,
        files=lambda w: log_files(STUDY.loops[w.name].log),
        sender=lambda w: sender_file(STUDY.loops[w.name].log),
    output:
        table=reported(LOOP / "check.csv", "loop_check", "loops"),
        verdict=reported(LOOP / "check.txt", "loop_check", "loops"),
        record=LOOP / "check.json",
        page=figure(LOOP / "check", "loop_check", "loops"),
    log:
        LOOP / "job_logs/check_loop.log",
    conda:
        ENV
    resources:
        mem_mb=lambda w, input: int(1000 + 16 * input.size_mb),
        runtime=30,
    params:
        **job("check_loop", modules=lambda w: LEARNERS),
    shell:
        python_runs("scripts/check_loop.py")


rule design_loop:
    """What `fadetree design` does."""
    input:
        loop=lambda w: user_file(STUDY.loops[w.name].file),
        matrices=named_files,
        plant=fitted_plant,
        model=lambda w: RESULTS / "logs" / STUDY.loops[w.name].log / "link.json",
    output:
        controller=LOOP / "controller.json",
    log:
        LOOP / "job_logs/design_loop.log",
    conda:
        ENV
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        **job("design_loop", modules=lambda w: LEARNERS),
    shell:
        python_runs("scripts/design_loop.py")


rule loops:
    input:
        expand(LOOP / "check.csv", name=STUDY.loops),
        expand(LOOP / "controller.json", name=[n for n in STUDY.loops if STUDY.loops[n].design]),
