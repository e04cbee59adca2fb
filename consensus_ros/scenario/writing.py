"""Saving a scenario with its defaults filled in, so that the copy alone can be run again."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import yaml

from consensus_ros.scenario.readers.nav2_map import write_map
from consensus_ros.scenario.types import Scenario

_ROWS_AT_A_TIME = 20_000


def save_scenario(scenario: Scenario, folder: Path) -> None:
    """Write scenario.yaml, and a clean copy of each table, graph or map that it was given."""
    keys, names = dict(scenario.keys), np.array(scenario.names, dtype=object)
    fleet, edges, trace = scenario.fleet, scenario.edges, scenario.trace
    if fleet is not None and isinstance(keys["robots"], dict):
        keys["robots"] = {"file": "robots.csv"}
        header = [
            "name",
            *"xyz"[: scenario.dimensions],
            "yaw (rad)",
            "sigma",
            *scenario.rule.inputs,
        ]
        columns = [names, *fleet.positions.T, fleet.yaws, fleet.sigmas, *fleet.inputs.T]
        if fleet.offsets is not None:
            header += [f"offset_{axis}" for axis in "xyz"[: scenario.dimensions]]
            columns += list(fleet.offsets.T)
        _write(folder / "robots.csv", header, columns)
    if edges is not None and scenario.topology.kind == "file":
        keys["topology"] = {"kind": "file", "file": "edges.csv"}
        gains = np.full(len(edges), math.nan) if edges.fixed_gains is None else edges.fixed_gains
        columns = [names[edges.senders], names[edges.receivers], gains]
        _write(folder / "edges.csv", ["sender", "receiver", "gain"], columns)
    if trace is not None:
        keys["channel"] = keys["channel"] | {"file": "trace.csv"}
        columns = [trace.rounds, names[trace.receivers], names[trace.senders], trace.gains]
        _write(folder / "trace.csv", ["round", "receiver", "sender", "gain"], columns)
    if scenario.world.walls is not None:
        keys["map"] = "map.yaml"
        write_map(scenario.world.walls, folder / "map.yaml")
    text = yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, width=100)
    (folder / "scenario.yaml").write_text(text, encoding="utf-8")


def _write(path: Path, header: Sequence[str], columns: Sequence[np.ndarray]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for first in range(0, len(columns[0]), _ROWS_AT_A_TIME):
            part = [column[first : first + _ROWS_AT_A_TIME].tolist() for column in columns]
            for row in zip(*part, strict=True):
                writer.writerow("" if isinstance(c, float) and math.isnan(c) else c for c in row)
