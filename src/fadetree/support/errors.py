"""The one error that is the user's to fix."""


class InputError(ValueError):
    """A file, setting or argument is unusable. The message names it and gives the remedy."""
