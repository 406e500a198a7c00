"""Fails unless two folders of results have the same counts, and other numbers within a tolerance.

usage: same_tables.py FOLDER FOLDER [TOLERANCE]
"""

import sys
from pathlib import Path

import pandas as pd


def compare(first, second, tolerance=1e-6):
    """The tolerance is a share of each column's largest number. Returns the tables' names."""
    names = sorted(path.relative_to(first) for path in Path(first).rglob("*.csv"))
    assert any(name.name == "summary.csv" for name in names), f"{first} has no summary.csv"
    for name in names:
        ours, theirs = (pd.read_csv(Path(folder, name)) for folder in (first, second))
        assert list(ours) == list(theirs)[: len(ours.columns)], name  # a table may gain columns
        for column in ours:
            if ours[column].dtype.kind == "f":
                alike = "cost_mean" if column.startswith("cost") and "cost_mean" in ours else column
                allowed = {"rtol": 0, "atol": tolerance * ours[alike].abs().fillna(0).max()}
            else:
                allowed = {"check_exact": True}
            pd.testing.assert_series_equal(
                ours[column], theirs[column], obj=f"{name}, {column}", **allowed
            )
    return names


if __name__ == "__main__":
    tables = compare(*sys.argv[1:3], *map(float, sys.argv[3:]))
    print(f"The {len(tables)} tables in {sys.argv[2]} agree with those in {sys.argv[1]}.")
