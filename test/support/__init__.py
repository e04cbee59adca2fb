"""What several test files share."""

import csv
import platform
import time
from pathlib import Path

import numpy as np
import pytest

from consensus_ros import InputError, Record, load_scenario
from consensus_ros.protocol.events import Poses, Snapshot
from consensus_ros.scenario.loading import load
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.single import simulate_events

ROOT = Path(__file__).resolve().parents[2]

WORKED_EDGES = [
    ["d", "a", 2], ["a", "b", 1], ["a", "c", 3], ["b", "c", 1], ["b", "d", 4], ["c", "d", 1],
]  # fmt: skip
WORKED_GAINS = np.array([[0, 0, 0, 2], [1, 0, 0, 0], [3, 1, 0, 0], [0, 4, 1, 0]], dtype=float)
WORKED_STATES = [[0, 1, 2, 6], [3, 1 / 2, 9 / 8, 18 / 5], [33 / 10, 7 / 4, 7 / 4, 169 / 80]]
UNBALANCED = {"edges": [edge[:2] for edge in WORKED_EDGES]}


def robots_at(*positions):
    """Robots a, b, c, ..."""
    return [
        {"name": chr(ord("a") + i), "position": np.atleast_1d(p).tolist()}
        for i, p in enumerate(positions)
    ]


def worked_case(**keys):
    return {"robots": robots_at(*WORKED_STATES[0]), "topology": {"edges": WORKED_EDGES}, **keys}


def swarm_of(**keys):
    return Swarm(load(keys))


def trajectory(**keys):
    """The states of an unrecorded run, its poses as (steps, robots, 5), and its ending."""
    swarm = swarm_of(**keys)
    events = list(simulate_events(swarm))
    states = np.array([event.positions for event in events if isinstance(event, Snapshot)])
    rows = [event.rows for event in events if isinstance(event, Poses)]
    return states, np.concatenate(rows).reshape(-1, swarm.size, 5) if rows else None, events[-1]


def refusal(source, overrides=None):
    with pytest.raises(InputError) as caught:
        load_scenario(source, overrides)
    return str(caught.value)


def read_csv(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def closest_approach(positions):
    """Of positions shaped (steps, robots, 2)."""
    first, second = np.triu_indices(positions.shape[1], 1)
    return np.nanmin(np.linalg.norm(positions[:, first] - positions[:, second], axis=-1))


def recorded_states(folder):
    """The states so far of a run that may not have begun its record yet."""
    return Record(folder).states() if (folder / "run.json").exists() else np.empty((0, 0, 0))


def wait_for(condition, what, idle=lambda: time.sleep(0.02), timeout=90):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        idle()


def needs_ros():
    """Where the rclpy wheels exist, a missing rclpy is a failure and not a reason to skip."""
    if platform.machine() != "x86_64":
        pytest.importorskip("rclpy", reason="the rclpy wheels exist for x86_64 only")


def needs(module):
    return pytest.importorskip(module, reason=f"{module} is optional and not installed")
