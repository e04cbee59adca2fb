"""The two ways in which a request can go wrong, and how their messages list names."""

from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure. Exit status 2."""


class RunError(RuntimeError):
    """Good input, but the work could not be finished. Exit status 1."""


def listing(names: Iterable[str], most: int = 8) -> str:
    quoted = [f"'{name}'" for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more
