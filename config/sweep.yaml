# Two sweeps. `snakemake sweeps --configfile config/sweep.yaml` writes a table and a figure for each
# to results/sweeps/.
sweeps:
  distance:
    scenario: slow_fading
    setting: link.offset_m
    values: [2, 4, 6]
  states:
    scenario: paper
    setting: [models.physics.states, models.tree.leaves]
    values: [2, 9, 32]
