"""Markov models of a link: the chain, and one estimator a file."""
