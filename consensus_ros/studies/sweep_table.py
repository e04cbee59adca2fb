"""A sweep's CSV file, which is also its checkpoint."""

import csv
import fcntl
import io
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from consensus_ros.errors import InputError

RESULT_COLUMNS = ("trial", "seed", "outcome", "rounds_run", "spread", "error", "x", "y", "z")
DISCONNECTED = "disconnected"
"""In place of an outcome, for a seed whose starts are out of radio range, and so is not run."""


def rows_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def read_rows(path: Path) -> Iterator[list[str]]:
    """Each row holds the varied keys' values and then `RESULT_COLUMNS`."""
    with path.open(newline="", encoding="utf-8") as file:
        rows = csv.reader(file)
        next(rows, None)
        yield from rows


@contextmanager
def open_table(path: Path, header: Sequence[str], identity: str) -> Iterator[io.FileIO]:
    """Open the file for more rows. An existing one must come from this very sweep."""
    note = path.with_name(f"{path.name}.json")
    try:
        if path.exists() and not (note.is_file() and _identity_in(note) == identity):
            raise InputError(
                f"{path}: exists already and is not from this sweep, so it is neither resumed nor "
                "overwritten; choose a new name"
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            if note.exists() and _identity_in(note) is None:
                raise InputError(
                    f"{note}: exists already and is never overwritten; choose a new name"
                )
            note.write_text(json.dumps({"sweep": identity}) + "\n", encoding="utf-8")
        file = path.open("a+b", buffering=0)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another sweep is writing to it; wait for that one") from None
        if _cut_torn_row(file) == 0:
            append(file, rows_text([header]))
        yield file


def append(file: io.FileIO, text: str) -> None:
    rest = memoryview(text.encode())
    while rest:
        rest = rest[file.write(rest) :]


def finished_trials(path: Path, keys: int) -> Counter[tuple[str, ...]]:
    """How many trials each point of the grid has."""
    counts: Counter[tuple[str, ...]] = Counter()
    for line, row in enumerate(read_rows(path), start=2):
        point = tuple(row[:keys])
        if len(row) != keys + len(RESULT_COLUMNS) or row[keys] != str(counts[point]):
            raise InputError(
                f"{path}:{line}: was edited, so the sweep cannot resume; choose a new name"
            )
        counts[point] += 1
    return counts


def _identity_in(note: Path) -> str | None:
    try:
        return json.loads(note.read_text(encoding="utf-8"))["sweep"]
    except (ValueError, KeyError, TypeError):
        return None


def _cut_torn_row(file: io.FileIO) -> int:
    """Remove what follows the last line end, and return the size that is left."""
    start = file.seek(max(file.seek(0, os.SEEK_END) - 2**20, 0))
    return file.truncate(start + file.readall().rfind(b"\n") + 1)
