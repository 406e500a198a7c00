# A channel model of one's own. It joins any study: list this file after that study's own.
#   ./run snakemake --configfile examples/study/own_plant.yaml examples/study/hidden_markov.yaml
models:
  hmm:
    python: examples/study/hidden_markov.py:HiddenMarkov
    options: {states: 4}
    conda: examples/study/hmmlearn.yaml  # used only under --sdm conda
