"""CSV files as people, spreadsheets and statistics programs save them."""

import csv
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array
from consensus_ros.scenario.document import listing
from consensus_ros.scenario.readers.numbers import Notation
from consensus_ros.scenario.readers.text import lines_of

DELIMITERS = ",;\t| "
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
RADIANS = {"rad": 1.0, "deg": math.pi / 180, "degrees": math.pi / 180, "°": math.pi / 180}
_LINES_ABOVE_HEADER = 50
_ROWS_PER_PART = 20_000


class NoHeaderError(InputError):
    pass


@dataclass(frozen=True)
class Column:
    required: bool = False
    aliases: Sequence[str] = ()
    """Other programs' names for it. The first that a header has counts."""
    units: Mapping[str, float] | None = None
    """The units that it may be in, each with its factor. None if it holds no numbers."""


Columns = Mapping[str, Column]


@dataclass(frozen=True)
class Header:
    source: str
    line: int
    delimiter: str
    width: int
    indices: dict[str, int]
    """Where each known column is."""
    ignored: list[str]
    units: dict[str, str] = field(default_factory=dict)
    """The units that the file states."""


@dataclass(frozen=True)
class Table:
    """Rows of a file, with the known columns as trimmed text."""

    header: Header
    known: Columns
    lines: Sequence[int]
    cells: dict[str, list[str]]
    notation: Notation

    def where(self, row: int) -> str:
        return f"{self.header.source}:{self.lines[row]}"

    def numbers(self, name: str, may_be_empty: bool = False) -> Array:
        """A column in metres or radians; NaN where it is empty or absent."""
        if name not in self.cells:
            return np.full(len(self.lines), math.nan)
        values = self.notation.read(
            self.cells[name], lambda row: f"{self.where(row)}: {name}", may_be_empty
        )
        return values * (self.known[name].units or {}).get(self.header.units.get(name, ""), 1.0)

    def warn_of_unused_columns(self, warnings: list[str]) -> None:
        if self.header.ignored:
            unused = listing(self.header.ignored)
            warnings.append(f"{self.header.source}: the columns {unused} are not used")


def read_table(source: str, text: str, known: Columns) -> Table:
    return next(read_table_in_parts(source, text, known, rows_per_part=None))


def read_table_in_parts(
    source: str, text: str, known: Columns, rows_per_part: int | None = _ROWS_PER_PART
) -> Iterator[Table]:
    """Cells as Python strings take twenty times the file's size, so a long file comes in parts."""
    header = _find_header(source, text, known)
    rows = _rows_of_values(header, known, rows_of(source, text, header.delimiter, header.line))
    notation = None
    while part := list(itertools.islice(rows, rows_per_part)):
        cells = {name: [row[index] for _, row in part] for name, index in header.indices.items()}
        if notation is None:
            numeric = [c for name in cells if known[name].units is not None for c in cells[name]]
            notation = Notation.of(numeric, header.delimiter)
        yield Table(header, known, [line for line, _ in part], cells, notation)
    if notation is None:
        raise InputError(f"{source}:{header.line}: has no rows under its header; add some")


def rows_of(
    source: str, text: str, delimiter: str, skip: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row that is neither empty nor a comment."""
    lines = (line.strip(" ") + "\n" for line in itertools.islice(lines_of(text), skip, None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith("# "):
                yield skip + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{source}:{skip + reader.line_num}: {error}; check the quotes") from None


def _rows_of_values(
    header: Header, known: Columns, rows: Iterator[tuple[int, list[str]]]
) -> Iterator[tuple[int, list[str]]]:
    """Rows as wide as the header. A row of units at their top goes into the header."""
    for count, (line, cells) in enumerate(rows):
        if len(cells) != header.width:
            if any(cells[header.width :]):
                raise InputError(
                    f"{header.source}:{line}: has {len(cells)} cells under a header of "
                    f"{header.width}; name every column, and write decimals with a point if "
                    "commas separate the cells"
                )
            cells += [""] * (header.width - len(cells))
        if count == 0 and (units := _units_in(cells, header, known)):
            _set_units(header, known, units, line)
        else:
            yield line, cells


def _units_in(cells: list[str], header: Header, known: Columns) -> dict[str, str]:
    """Empty unless the row has a unit that we know, and no number."""
    numeric = [name for name in header.indices if known[name].units is not None]
    units = {name: cells[header.indices[name]].lower().strip("()[]- ") for name in numeric}
    has_unit = any(unit in (known[name].units or ()) for name, unit in units.items())
    return units if has_unit and not re.search(r"\d", "".join(units.values())) else {}


def _set_units(header: Header, known: Columns, units: Mapping[str, str], line: int) -> None:
    for name, unit in units.items():
        allowed = known[name].units
        if not unit or allowed is None or (not allowed and not unit.startswith("db")):
            continue
        if unit not in allowed or header.units.setdefault(name, unit) != unit:
            wanted = header.units.get(name) or next(iter(allowed), "a plain factor")
            raise InputError(
                f"{header.source}:{line}: {name} is in '{unit}'; convert the column to {wanted}"
            )


def _find_header(source: str, text: str, known: Columns) -> Header:
    """Of the first lines, the one with the required columns and the most of the others."""
    lines = [line[:20_000] for line in itertools.islice(lines_of(text), _LINES_ABOVE_HEADER)]
    required = [name for name, column in known.items() if column.required]
    candidates = []
    for delimiter, (index, line) in itertools.product(DELIMITERS, enumerate(lines)):
        cells = next(csv.reader([line.strip("# ")], delimiter=delimiter, skipinitialspace=True), [])
        indices = _find_columns([_name_and_unit(cell)[0] for cell in cells], known)
        missing = [name for name in required if name not in indices]
        candidates.append((missing, indices, index + 1, delimiter, cells))
    missing, indices, number, delimiter, cells = min(
        candidates,
        key=lambda found: (len(found[0]), -len(found[1])),
        default=(required, {}, 1, ",", []),
    )
    if missing:
        raise NoHeaderError(
            f"{source}:{number}: no header row has the column {listing(missing)}; "
            f"start the table with a row such as {','.join(list(known)[: len(required) + 1])}"
        )
    names, units = zip(*map(_name_and_unit, cells), strict=True)
    for index in indices.values():
        if names[index] and names.count(names[index]) > 1:
            raise InputError(
                f"{source}:{number}: the column '{names[index]}' appears twice; keep only one"
            )
    ignored = [name for index, name in enumerate(names) if name and index not in indices.values()]
    width = max(index for index, name in enumerate(names) if name) + 1
    header = Header(source, number, delimiter, width, indices, ignored)
    _set_units(header, known, {name: units[index] for name, index in indices.items()}, number)
    return header


def _find_columns(names: list[str], known: Columns) -> dict[str, int]:
    """The alias "" stands for a first column without a name, where pandas and R put row names."""
    indices = {}
    for name, column in known.items():
        for alias in (name, *column.aliases):
            if alias in (names if alias else names[:1]):
                indices[name] = names.index(alias)
                break
    return indices


def _name_and_unit(cell: str) -> tuple[str, str]:
    """From a header cell such as `x`, `x (m)`, `x [m]` or `x_m`."""
    name, _, unit = cell.lower().replace("[", "(").partition("(")
    stem, _, suffix = name.strip().rpartition("_")
    if stem and not unit and suffix in METRES | RADIANS:
        return stem, suffix
    return name.strip(), unit.strip(")] ")
