"""A user's own loop: its file, its controllers, and their check on a log."""
