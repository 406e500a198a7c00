# What hidden_markov.py needs besides the study's own packages.
dependencies:
  - pip:
      - hmmlearn==0.3.*
