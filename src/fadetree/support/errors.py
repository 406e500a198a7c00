"""Errors that are the user's to fix."""


class InputError(ValueError):
    """A file, setting or argument is unusable. The message names it and gives the remedy."""


class NoStableController(InputError):
    """The input is sound, and the answer is no."""
