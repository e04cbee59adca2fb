"""A record as CSV files. Floats have just the digits that read back to the same bits."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from consensus_ros.model.arrays import Array, known
from consensus_ros.runs.csv_cells import as_text
from consensus_ros.runs.record import Record
from consensus_ros.runs.recorder import require_empty

Row = Sequence[object]


def export_csv(record: Record, folder: Path) -> None:
    require_empty(folder)
    folder.mkdir(parents=True, exist_ok=True)
    names = [as_text(name) for name in record.names]
    by_robot = ["round", "robot", *"xyz"[: record.dimensions]]
    states = ((s.round, record.sent_points(s, s.states)) for s in record.snapshots())
    setpoints = ((s.round - 1, record.sent_points(s, s.setpoints)) for s in record.snapshots())
    _write(folder / "states.csv", by_robot, _per_robot(names, states))
    _write(folder / "setpoints.csv", by_robot, _per_robot(names, setpoints))
    memory = [f"memory_{index}" for index in range(record.slots - record.dimensions)]
    by_sums = [*by_robot, *memory, "gain_sum"]
    transmissions = (round_.transmission for round_ in record.rounds())
    if (own := record.only_robot) is not None:
        sums = ((sent.round, sent.heard[[own]]) for sent in transmissions)
        _write(folder / "sums.csv", by_sums, _per_robot([names[own]], sums))
    else:
        _write(folder / "gains.csv", ["round", "receiver", "sender", "gain"], _gains(record, names))
        first = next(record.rounds(), None)
        if first is not None and first.transmission.noise is not None:
            noise = ((sent.round, sent.noise) for sent in transmissions if sent.noise is not None)
            _write(folder / "noise.csv", by_sums, _per_robot(names, noise))
    if record.drives:
        _write(folder / "poses.csv", ["time", "robot", "x", "y", "yaw"], _poses(record, names))


def _write(path: Path, header: Row, rows: Iterable[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def _per_robot(names: Sequence[str], rounds: Iterable[tuple[int, Array]]) -> Iterator[Row]:
    for round_, values in rounds:
        rows = values.tolist()
        for robot in np.flatnonzero(known(values)).tolist():
            yield round_, names[robot], *rows[robot]


def _gains(record: Record, names: Sequence[str]) -> Iterator[Row]:
    cells, arcs = np.array(names, dtype=object), record.arcs
    for round_ in record.rounds():
        alive = round_.transmission.gains > 0
        receivers, senders = cells[arcs.receivers[alive]], cells[arcs.senders[alive]]
        for row in zip(receivers, senders, round_.transmission.gains[alive].tolist(), strict=True):
            yield round_.transmission.round, *row


def _poses(record: Record, names: Sequence[str]) -> Iterator[Row]:
    for block in record.poses():
        for time, robot, *pose in block.tolist():
            yield time, names[int(robot)], *pose
