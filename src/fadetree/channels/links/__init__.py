"""The true link of a study: our radio, a measured log, or a user's radio in Python."""
