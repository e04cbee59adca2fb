"""One run without ROS, as a stream of events."""

import math
from collections.abc import Iterator

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array
from consensus_ros.model.rules import decay_factor, update_all
from consensus_ros.motion.kinematics import MOTION_STEP, advance
from consensus_ros.motion.pilot import Pilot
from consensus_ros.motion.sensing import nearby_robots
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario
from consensus_ros.simulation.air import Air
from consensus_ros.simulation.events import Event, Poses, Snapshot
from consensus_ros.simulation.referee import Referee
from consensus_ros.simulation.workspace import Workspace

REST_TIME = 0.5
"""How long robots that drive are still watched after the run has stopped them."""


def require_simulated(scenario: Scenario) -> None:
    if scenario.motion.is_external:
        raise InputError(
            f"{scenario.source}: motion.model is 'external', and your own robots cannot be "
            "simulated; add --set motion.model=unicycle"
        )


def simulate_events(swarm: Swarm) -> Iterator[Event]:
    scenario = swarm.scenario
    air, referee = Air(swarm), Referee(swarm)
    floor = _Floor(swarm) if scenario.motion.drives else None
    workspace = Workspace.around(swarm.starts - swarm.offsets, scenario.protocol.kind)
    anchors = workspace.origin + swarm.offsets
    positions = swarm.starts
    setpoints: Array = np.full_like(positions, np.nan)
    refused: list[int] = []
    if floor:
        yield floor.here()
    for round_ in range(scenario.rounds + 1):
        time = round_ / scenario.rate_hz if scenario.rate_hz else 0.0
        yield Snapshot(round_, time, workspace.origin, positions, setpoints)
        if ending := referee.judge(round_, positions, refused):
            if floor:
                yield floor.drive(np.full_like(positions, np.nan), REST_TIME)
            yield ending
            return
        signals = positions - anchors
        transmission = air.transmit(round_, signals, positions)
        yield transmission

        steps = swarm.steps * decay_factor(round_) if scenario.protocol.decay else swarm.steps
        moved = update_all(swarm.rule, signals.T, transmission.heard.T, steps).T
        sane = (np.abs(moved) <= workspace.reach).all(axis=1, keepdims=True)
        moves = sane & (transmission.heard[:, -1:] != 0)
        refused = np.flatnonzero(~sane).tolist()
        reached = np.where(moves, moved + anchors, positions)
        setpoints = np.where(sane, reached, np.nan)
        if floor:
            yield floor.drive(np.where(moves, reached, np.nan), 1 / scenario.rate_hz)
        positions = floor.poses[:, :2] if floor else reached


class _Floor:
    """Robots that drive, each from what it senses."""

    def __init__(self, swarm: Swarm) -> None:
        self.poses = swarm.start_poses
        self._motion = swarm.scenario.motion
        self._pilot = Pilot(swarm.vehicle, self.poses[:, 2])
        self._time = 0.0

    def here(self) -> Poses:
        count = len(self.poses)
        return Poses(np.column_stack([np.full(count, self._time), np.arange(count), self.poses]))

    def drive(self, goals: Array, duration: float) -> Poses:
        motion, rows = self._motion, []
        steps = math.ceil(duration / MOTION_STEP - 1e-9)
        for _ in range(steps):
            seen = nearby_robots(self.poses[:, :2], motion.radius, motion.sensing_range)
            commands = self._pilot.command(self.poses, goals, seen)
            self.poses = advance(self.poses, commands, duration / steps)
            self._time = round(self._time + duration / steps, 12)
            rows.append(self.here().rows)
        return Poses(np.concatenate(rows))
