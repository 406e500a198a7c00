"""Functions that a user wrote in plain Python: loaded, checked, and compiled if they can be."""
