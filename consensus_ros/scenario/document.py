"""A scenario's raw keys together with where each was written, so that errors can point there."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from consensus_ros.errors import InputError, listing

KeyPath = tuple[str | int, ...]


def dotted(path: KeyPath) -> str:
    text = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path)
    return text.lstrip(".") or "the scenario"


def brief(value: object) -> str:
    """A value as an error message shows it."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known[:2000], n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {listing(known, 20)}"


@dataclass
class Document:
    source: str
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    overridden: set[KeyPath] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    errors_for_a_new_run: list[str] = field(default_factory=list)
    """These do not apply to the scenario of a record, which must always open."""

    def is_overridden(self, path: KeyPath) -> bool:
        return any(path[:length] in self.overridden for length in range(len(path) + 1))

    def where(self, path: KeyPath) -> str:
        if self.is_overridden(path):
            return f"{self.source} (override)"
        while path and path not in self.lines:
            path = path[:-1]
        return f"{self.source}:{self.lines[path]}" if path in self.lines else self.source

    def error(self, path: KeyPath, message: str) -> InputError:
        return InputError(f"{self.where(path)}: {message}")

    @contextmanager
    def errors_at(self, path: KeyPath) -> Iterator[None]:
        """Put this key's file and line in front of any error from the code inside."""
        try:
            yield
        except InputError as error:
            raise self.error(path, str(error)) from None

    def refuse_first(self, *refusals: tuple[object, KeyPath, str]) -> None:
        """Each is whether it applies, the key that it is about, and its message."""
        for applies, path, message in refusals:
            if applies:
                raise self.error(path, message)

    def warn(self, path: KeyPath, message: str) -> None:
        self.warnings.append(f"{self.where(path)}: {message}")

    def has(self, section: str, key: str) -> bool:
        return key in self.data.get(section, {})
