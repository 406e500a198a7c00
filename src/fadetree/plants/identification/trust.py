"""How far a learned plant is trusted. `check` reads this without importing the fit."""

DOUBTFUL = 0.2
"""The error of a linear model, above which its runs may have hidden a whole mode."""

LEAST_MARGIN = 0.25
"""The share by which the gain may be off, however small the model's error.

That error is an average, and may be several times as large where a loop needs the model.
"""
