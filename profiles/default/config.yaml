# Snakemake reads this by itself.
cores: all
# After a kill, redo the jobs that were cut short.
rerun-incomplete: true
# Snakemake's lock outlives a kill. The Snakefile takes one that does not.
nolock: true
# It starts jobs at once, where the default solves an integer program each time.
scheduler: greedy
