"""From a loop and a log to controllers."""
