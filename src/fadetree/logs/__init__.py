"""From a log file, as people save them, to traces and a verdict on the models."""
