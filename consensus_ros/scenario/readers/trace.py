"""Measured gains, from a CSV file that may be long."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.scenario.document import brief, suggestion
from consensus_ros.scenario.limits import LARGEST_DATA_FILE
from consensus_ros.scenario.readers.tables import Column, Table, read_table_in_parts
from consensus_ros.scenario.readers.text import read_text
from consensus_ros.scenario.types import Trace

_COLUMNS = {
    "round": Column(required=True, units={}),
    "receiver": Column(required=True),
    "sender": Column(required=True),
    "gain": Column(required=True, units={}),
}


def read_trace(path: Path, names: Sequence[str]) -> Trace:
    indices = {name: index for index, name in enumerate(names)}
    parts = read_table_in_parts(str(path), read_text(path, LARGEST_DATA_FILE), _COLUMNS)
    columns = zip(*[_columns_of(part, indices) for part in parts], strict=True)
    lines, rounds, senders, receivers, gains = map(np.concatenate, columns)
    del columns
    order = np.lexsort((senders, receivers, rounds))
    repeats = np.ones(len(order) - 1, dtype=bool)
    for column in (rounds, senders, receivers):
        in_order = column[order]
        repeats &= in_order[1:] == in_order[:-1]
    for row in order[1:][repeats]:
        message = f"this link is twice in round {rounds[row]}; keep only one"
        raise InputError(f"{path}:{lines[row]}: {message}")
    return Trace(rounds, senders, receivers, gains)


def _columns_of(table: Table, indices: dict[str, int]) -> tuple[np.ndarray, ...]:
    rounds, gains = table.numbers("round"), table.numbers("gain")
    senders, receivers = (_robots(table, column, indices) for column in ("sender", "receiver"))
    for row in np.flatnonzero((rounds < 0) | (rounds % 1 != 0)).tolist():
        message = f"round is {rounds[row]:g}; it must be a whole number from 0"
        raise InputError(f"{table.where(row)}: {message}")
    for row in np.flatnonzero(gains < 0).tolist():
        message = f"gain is {gains[row]:g}; it must not be negative (nor in dB)"
        raise InputError(f"{table.where(row)}: {message}")
    for row in np.flatnonzero(senders == receivers).tolist():
        message = f"'{table.cells['sender'][row]}' has a self-loop, but no robot hears itself"
        raise InputError(f"{table.where(row)}: {message}; remove it")
    return np.array(table.lines, np.int32), rounds.astype(np.int64), senders, receivers, gains


def _robots(table: Table, column: str, indices: dict[str, int]) -> np.ndarray:
    robots = np.array([indices.get(name, -1) for name in table.cells[column]], dtype=np.int32)
    for row in np.flatnonzero(robots < 0).tolist():
        name = table.cells[column][row]
        message = f"unknown robot {brief(name)}; {suggestion(name, indices)}"
        raise InputError(f"{table.where(row)}: {message}")
    return robots
