"""What the workflow needs besides the science: its config, jobs and tables."""
