"""One file for each format of log. Each turns its format into a `Sheet`."""
