"""A user's loop file as a scenario's plant."""
