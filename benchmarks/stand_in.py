"""Bases for judging the steering. Their dynamics share no code with the pilot's model of them."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consensus_ros.model.batching import along
from consensus_ros.motion.backends.kinematic import KinematicBases
from consensus_ros.motion.kinematics import Pose
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario
from consensus_ros.simulation.driving import DrivingBodies
from consensus_ros.simulation.lockstep import Lockstep
from consensus_ros.world.walls import Walls


class Truth(NamedTuple):
    """An entry per trial, measured on the bases themselves."""

    gaps: np.ndarray
    spreads: np.ndarray
    seconds: np.ndarray
    outcomes: list[str]


def to_the_walls(walls: Walls, points: np.ndarray) -> np.ndarray:
    """By trying each of the map's cells within eight of a point's own; else infinite."""
    in_cells, steps = (points[..., None, None] - walls.origin) / walls.resolution, np.arange(-8, 9)
    columns, rows = np.floor(in_cells.real) + steps, np.floor(in_cells.imag) + steps[:, None]
    height, width = walls.occupancy.shape
    cells = walls.occupancy[
        rows.clip(0, height - 1).astype(int), columns.clip(0, width - 1).astype(int)
    ]
    across = np.maximum(abs(in_cells.real - columns - 0.5) - 0.5, 0)
    up = np.maximum(abs(in_cells.imag - rows - 0.5) - 0.5, 0)
    return walls.resolution * np.where(cells, np.hypot(across, up), np.inf).min(axis=(-2, -1))


def drive(
    scenario: Scenario, seeds: Sequence[int], slower: float = 0.0, paths: list | None = None
) -> Truth:
    """`slower` is the share by which the latency is longer, and braking weaker, than declared.

    `paths` gets all trials' true positions after each round.
    """
    swarms, size = [Swarm(scenario, seed) for seed in seeds], len(scenario.names)
    gaps, finals = np.full(len(seeds), np.inf), np.zeros((len(seeds), size), dtype=complex)
    first, second = np.triu_indices(size, 1)

    class StandIn(KinematicBases):
        """Each wheel has its own limits on speed and acceleration."""

        per_trial = KinematicBases.per_trial | along(-1, "trials", "wheels")

        def __init__(self, motion, starts, rngs, world):
            late = dataclasses.replace(motion, latency=motion.latency * (1 + slower))
            super().__init__(late, starts, rngs, world)
            self.trials, self.wheels = np.arange(len(rngs)), np.zeros((2, len(starts.yaw)))

        def move(self, command, duration):
            motion = scenario.motion
            arm = min(motion.radius, motion.max_speed / motion.max_turn_rate)
            forward = np.where(abs(command.linear) < motion.min_speed, 0, command.linear.real)
            asked = forward + np.array([[-arm], [arm]]) * command.turn
            most = (1 - slower) * motion.max_acceleration * duration
            change = asked.clip(-motion.max_speed, motion.max_speed) - self.wheels
            left, right = self.wheels = self.wheels + change.clip(-most, most)
            position, yaw = self.true_pose
            turned = (right - left) / (2 * arm) * duration
            position = position + (left + right) / 2 * duration * np.exp(1j * (yaw + turned / 2))
            self.true_pose = self.odometry = Pose(position, yaw + turned)
            finals[self.trials] = places = position.reshape(-1, size)
            closest = abs(places[:, first] - places[:, second]).min(axis=1) - 2 * motion.radius
            for centre, radius in zip(*scenario.obstacles, strict=True):
                closest = np.minimum(
                    closest, abs(places - centre).min(axis=1) - radius - motion.radius
                )
            if walls := scenario.world.walls:
                closest = np.minimum(
                    closest, to_the_walls(walls, places).min(axis=1) - motion.radius
                )
            gaps[self.trials] = np.minimum(gaps[self.trials], closest)

    run, ends = Lockstep(swarms, DrivingBodies(swarms, False, StandIn)), {}
    while True:
        if endings := run.endings():
            ends |= {
                run.trials[t].swarm: (run.round, end.outcome.value) for t, end in endings.items()
            }
            if run.ended.all():
                break
            run.drop_ended()
        run.play_round()
        if paths is not None:
            paths.append(finals.copy())
    centres = finals - np.array(
        [[s.offsets, *s.offset_changes.values()][-1] @ [1, 1j] for s in swarms]
    )
    spreads = np.hypot(np.ptp(centres.real, axis=1), np.ptp(centres.imag, axis=1))
    rounds, outcomes = zip(*(ends[swarm] for swarm in swarms), strict=True)
    return Truth(gaps, spreads, np.array(rounds) * scenario.period, list(outcomes))
