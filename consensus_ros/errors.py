"""The two ways in which a request can go wrong."""


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure. Exit status 2."""


class RunError(RuntimeError):
    """Good input, but the work could not be finished. Exit status 1."""
