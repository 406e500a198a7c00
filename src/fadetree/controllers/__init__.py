"""Whatever has a `step`: the MPC, linear laws, and their files."""
