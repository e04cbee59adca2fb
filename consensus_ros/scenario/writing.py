"""Saving a scenario with its defaults filled in, so that the copy alone can be run again."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import yaml

from consensus_ros.scenario.types import Scenario


def save_scenario(scenario: Scenario, folder: Path) -> None:
    """Write scenario.yaml, and a clean copy of each table that it was given as a file or graph."""
    keys, names = dict(scenario.keys), np.array(scenario.names)
    fleet, edges, trace = scenario.fleet, scenario.edges, scenario.trace
    if fleet is not None and isinstance(keys["robots"], dict):
        keys["robots"] = {"file": "robots.csv"}
        header = ["name", *"xyz"[: scenario.dimensions], "yaw", "sigma"]
        _write(folder / "robots.csv", header, [names, *fleet.positions.T, fleet.yaws, fleet.sigmas])
    if edges is not None and scenario.topology.kind == "file":
        keys["topology"] = {"kind": "file", "file": "edges.csv"}
        gains = np.full(len(edges), math.nan) if edges.fixed_gains is None else edges.fixed_gains
        columns = [names[edges.senders], names[edges.receivers], gains]
        _write(folder / "edges.csv", ["sender", "receiver", "gain"], columns)
    if trace is not None:
        keys["channel"] = keys["channel"] | {"file": "trace.csv"}
        columns = [trace.rounds, names[trace.receivers], names[trace.senders], trace.gains]
        _write(folder / "trace.csv", ["round", "receiver", "sender", "gain"], columns)
    text = yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, width=100)
    (folder / "scenario.yaml").write_text(text, encoding="utf-8")


def _write(path: Path, header: Sequence[str], columns: Iterable[np.ndarray]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for row in zip(*(column.tolist() for column in columns), strict=True):
            writer.writerow("" if isinstance(c, float) and math.isnan(c) else c for c in row)
