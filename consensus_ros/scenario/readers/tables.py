"""CSV files as people and spreadsheets save them."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from consensus_ros.errors import InputError
from consensus_ros.scenario.document import brief, listing
from consensus_ros.scenario.limits import LARGEST_DATA_FILE
from consensus_ros.scenario.readers.text import read_text

_DELIMITERS = ",;\t| "
_LINES_ABOVE_HEADER = 50
_UNITS = {"x": "m", "y": "m", "z": "m", "yaw": "rad"}
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Table:
    """The known columns of a file, as trimmed text."""

    path: Path
    delimiter: str
    lines: list[int]
    columns: dict[str, list[str]]
    ignored: list[str]

    def where(self, row: int) -> str:
        return f"{self.path}:{self.lines[row]}"

    def numbers(self, required: Sequence[str], optional: Sequence[str]) -> dict[str, list[float]]:
        """These columns as numbers, NaN where an optional one is empty or absent."""
        names = [name for name in (*required, *optional) if name in self.columns]
        mark = self._decimal_mark([cell for name in names for cell in self.columns[name]])
        numbers = {name: [math.nan] * len(self.lines) for name in optional}
        for name in names:
            numbers[name] = [
                self._number(row, name, cell, mark) if cell or name in required else math.nan
                for row, cell in enumerate(self.columns[name])
            ]
        return numbers

    def _decimal_mark(self, cells: list[str]) -> str | None:
        """Settled by the numbers that can be read only one way, or else by the delimiter."""
        unambiguous = "".join(cell for cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell))
        if ("." in unambiguous) != ("," in unambiguous):
            return "." if "." in unambiguous else ","
        if self.delimiter != ";":
            return "."
        return "," if any("," in cell for cell in cells) else None

    def _number(self, row: int, name: str, cell: str, mark: str | None) -> float:
        plain = cell.replace("\u2212", "-").replace(",", ".")
        if not _NUMBER.fullmatch(plain) or not abs(float(plain)) <= 1e12:
            found = brief(cell) if cell else "empty"
            raise InputError(
                f"{self.where(row)}: {name} is {found}; it must be a finite number within ±1e12, "
                "without units or thousands separators"
            )
        if any(other in cell and other != mark for other in ".,"):
            raise InputError(
                f"{self.where(row)}: {name} is {brief(cell)}, whose mark may be a decimal one or "
                "a thousands separator; write every number like 1234.5, in a comma-separated file"
            )
        return float(plain)


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    text = read_text(path, LARGEST_DATA_FILE)
    skipped, delimiter, header = _find_header(path, text, required)
    where = f"{path}:{skipped + 1}"
    names = [_column_name(cell, where) for cell in header]
    wanted = {name: names.index(name) for name in (*required, *optional) if name in names}
    for name in wanted:
        if names.count(name) > 1:
            raise InputError(f"{where}: the column '{name}' appears twice; keep only one")
    ignored = [name for name in names if name and name not in wanted]
    table = Table(path, delimiter, [], {name: [] for name in wanted}, ignored)
    width = max(index for index, name in enumerate(names) if name) + 1
    for line, cells in _rows(path, text, skipped + 1, delimiter):
        if len(cells) > width and any(cells[width:]):
            raise InputError(
                f"{path}:{line}: has {len(cells)} cells under a header of {width}; name every "
                "column, and write decimals with a point if commas separate the cells"
            )
        table.lines.append(line)
        for name, index in wanted.items():
            table.columns[name].append(cells[index] if index < len(cells) else "")
    if not table.lines:
        raise InputError(f"{where}: has no rows under its header; add some")
    return table


def _rows(path: Path, text: str, skip: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = (line.strip(" \n") + "\n" for line in itertools.islice(io.StringIO(text), skip, None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith("# "):
                yield skip + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}:{skip + reader.line_num}: {error}; check the quotes") from None


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[int, str, list[str]]:
    """How many lines lie above the header, its delimiter and its cells."""
    lines = [line[:20_000] for line in itertools.islice(io.StringIO(text), _LINES_ABOVE_HEADER)]
    missing, nearest = list(required), 0
    for delimiter in _DELIMITERS:
        for index, line in enumerate(lines):
            cells = next(
                csv.reader([line.strip("# \n")], delimiter=delimiter, skipinitialspace=True)
            )
            absent = [name for name in required if name not in {_split(c)[0] for c in cells}]
            if not absent:
                return index, delimiter, cells
            if len(absent) < len(missing):
                missing, nearest = absent, index
    raise InputError(
        f"{path}:{nearest + 1}: no header row has the column {listing(missing)}; "
        f"start the table with {','.join(required)}"
    )


def _split(cell: str) -> tuple[str, str]:
    """A header cell's name and the unit in brackets after it."""
    name, _, unit = cell.lower().replace("[", "(").partition("(")
    return name.strip(), unit.strip(")] ")


def _column_name(cell: str, where: str) -> str:
    name, unit = _split(cell)
    if unit and name in (*_UNITS, "gain") and unit != _UNITS.get(name):
        wanted = _UNITS.get(name, "a plain factor")
        raise InputError(f"{where}: {name} is in '{unit}'; convert the column to {wanted}")
    return name
