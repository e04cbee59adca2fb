"""YAML without its surprises.

PyYAML parses; the values are built here. Only `true` and `false` are booleans, and only plain
decimal notation is a number. `no`, `010`, `1:30` and `2024-01-01` stay text, so the schema refuses
them where a number belongs and nothing changes its meaning unseen. A repeated key is an error.
"""

import copy
import re
from collections.abc import Iterator
from typing import Any

import yaml

from consensus_ros.errors import InputError
from consensus_ros.scenario.document import Document, KeyPath, dotted
from consensus_ros.scenario.limits import DEEPEST_NESTING, MOST_VALUES

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_FLOAT = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_MISTAKEN_FOR_A_SPACE = re.compile(r"""^[^#'"/\n]*?([\u00a0\u202f])(?!\S*\.[a-z])""", re.MULTILINE)
"""A non-breaking space, but not in a comment, in quotes or in a file's name."""
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


def parse_yaml(text: str, source: str) -> Document:
    document = Document(source)
    for odd in _MISTAKEN_FOR_A_SPACE.finditer(text):
        _refuse_odd_blank(text, source, text.count("\n", 0, odd.end() - 1), odd[1])
    try:
        document.data = _Builder(document, yaml.parse(text, _LOADER)).build()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        _refuse_odd_blank(text, source, mark.line if mark else 0, "\t")
        start = error.context_mark
        since = f" {error.context} from line {start.line + 1}" if start and error.context else ""
        raise InputError(
            f"{source}:{mark.line + 1 if mark else 1}: not valid YAML ({error.problem}{since}); "
            "check brackets, quotes and indentation"
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{source}: holds control characters; save it as plain text") from None
    return document


def _refuse_odd_blank(text: str, source: str, line: int, blank: str) -> None:
    """If it is on this line, which counts from 0."""
    column = "".join(text.split("\n")[line : line + 1]).find(blank)
    if column >= 0:
        name = "a tab" if blank == "\t" else "a non-breaking space"
        raise InputError(
            f"{source}:{line + 1}: not valid YAML: column {column + 1} is {name}; "
            "replace it with plain spaces"
        ) from None


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1


def _scalar(text: str) -> bool | int | float | str | None:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return text


class _Builder:
    def __init__(self, document: Document, events: Iterator[yaml.Event]) -> None:
        self._document = document
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        """The value, how many values it holds and how deep they lie."""
        self._count = 0
        self._deepest = 0

    def build(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if found is not None and value is not None:
                    raise self._error(event, "a second document starts here; remove the '---'")
                found = value if found is None else found
        return found

    def _error(self, event: yaml.Event, message: str) -> InputError:
        return InputError(f"{self._document.source}:{_line(event)}: {message}")

    def _count_toward_limits(self, event: yaml.Event, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > DEEPEST_NESTING:
            raise self._error(event, f"nested more than {DEEPEST_NESTING} deep; check the brackets")
        if self._count > MOST_VALUES:
            raise self._error(event, f"more than {MOST_VALUES:,} values; move lists to CSV files")

    def _value(self, event: yaml.Event, path: KeyPath) -> Any:
        self._document.lines.setdefault(path, _line(event))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} has no finished anchor; define it above")
            value, count, depth = self._anchors[str(event.anchor)]
            self._count_toward_limits(event, count, len(path) + depth)
            return copy.deepcopy(value)
        assert isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent)
        if event.tag is not None:
            raise self._error(event, f"{dotted(path)} has the tag {event.tag}; remove the tag")
        count_before, deepest_before, self._deepest = self._count, self._deepest, 0
        self._count_toward_limits(event, 1, len(path))
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, i)) for i, item in enumerate(self._members())]
        else:
            value = self._mapping(path)
        if event.anchor:
            size = self._count - count_before
            self._anchors[event.anchor] = (value, size, self._deepest - len(path))
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _members(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._members():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, f"a key in {dotted(path)} is not a word; check the colons")
            inner = (*path, event.value)
            if event.value in own:
                first = self._document.lines[inner]
                raise self._error(event, f"{dotted(inner)} is also on line {first}; keep only one")
            self._document.lines[inner] = _line(event)
            own[event.value] = self._value(next(self._events), inner)
        merged = own.pop("<<", [])
        for parent in merged if isinstance(merged, list) else [merged]:
            if not isinstance(parent, dict):
                raise self._document.error((*path, "<<"), "'<<' merges mappings only; remove it")
            own = {**parent, **own}
        return own
