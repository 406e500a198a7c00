"""A loop and its file: the plant, the task, the limits and the user's controller."""
