"""A plant from its logged runs. The study's own method is `plants.sarx_fitting`.

While a model is fitted, time counts in samples, and each signal is centred and has the spread 1.
"""
