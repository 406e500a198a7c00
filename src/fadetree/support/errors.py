"""Errors that reach the user as a message, and never as a traceback."""


class InputError(ValueError):
    """A file, setting or argument is unusable. The message names it and gives the remedy."""


class Undecided(ArithmeticError):
    """Our own figures cannot be trusted, so nothing is proved. The message says why."""


class CannotSimulate(InputError):
    """A loop has loaded, but its missions cannot be run as it stands."""


class NoStableController(InputError):
    """The input is sound, and the answer is no."""


class NotDecided(CannotSimulate, ArithmeticError):
    """A solver has given up, which proves nothing."""
