# A controller of one's own. CVXPY takes milliseconds a step, so this asks for fewer runs.
#   ./run snakemake --configfile examples/study/own_plant.yaml examples/study/scenario_tree.yaml
controller_settings:
  scenario_tree:
    python: examples/study/scenario_tree.py:ScenarioTree
    model: gilbert
    options: {depth: 2}
evaluation: {runs: 20}
on_loss: {policies: [zero, hold]}
