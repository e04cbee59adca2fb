"""A square matrix in a CSV file: bare as from MATLAB, or with names as from pandas and R."""

import re

from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array
from consensus_ros.scenario.readers.numbers import Notation
from consensus_ros.scenario.readers.tables import DELIMITERS, rows_of


def read_matrix(source: str, text: str) -> tuple[Array, list[str] | None] | None:
    """The matrix and its nodes' names, if it has any. None if the text is no square table."""
    for delimiter in DELIMITERS:
        rows = [cells for _, cells in rows_of(source, text, delimiter)]
        if len(rows) >= 2 and len(rows[-1]) >= 2:
            break
    else:
        return None
    names, body = _split_off_names(source, rows)
    cells = [cell for row in body for cell in row]
    if any(len(row) != len(body) for row in body) or not all(re.search(r"\d", c) for c in cells):
        return None
    size = len(body)
    values = Notation.of(cells, delimiter).read(
        cells, lambda index: f"{source}: row {index // size + 1}, column {index % size + 1}"
    )
    matrix = values.reshape(size, size)
    # Two or three edges without a header are a square table too, but seldom with such a diagonal.
    if names is None and size <= 3 and matrix.diagonal().any() and (matrix.diagonal() != 1).any():
        return None
    return matrix, names


def _split_off_names(
    source: str, rows: list[list[str]]
) -> tuple[list[str] | None, list[list[str]]]:
    top, rest = rows[0], rows[1:]
    is_named = [not re.fullmatch(r"[-+0-9.,eE]+", cell) for cell in top]
    if len(rest[0]) == len(rest) + 1 and (is_named[0] or len(top) == len(rest)):
        names, columns = [row[0] for row in rest], top[-len(rest) :]
        if names != columns and sorted(names) == sorted(columns):
            raise InputError(f"{source}: lists rows and columns in different orders; sort both")
        if not is_named[0] or not top[0] or names == columns:
            return names, [row[1:] for row in rest]
    if len(top) == len(rest) and (all(is_named) or top == list(map(str, range(len(top))))):
        by_r = top == [f"V{index + 1}" for index in range(len(top))]
        return (None if by_r else top), rest
    return None, rows
