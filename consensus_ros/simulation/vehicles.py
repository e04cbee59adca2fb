"""Simulated robots that drive, each steering by what it senses."""

import math

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.motion.kinematics import MOTION_STEP, advance
from consensus_ros.motion.pilot import Pilot
from consensus_ros.motion.sensing import nearby_robots
from consensus_ros.protocol.events import Poses
from consensus_ros.scenario.swarm import Swarm


class SimulatedVehicles:
    def __init__(self, swarm: Swarm) -> None:
        self.poses = swarm.start_poses
        self._motion = swarm.scenario.motion
        self._pilot = Pilot(swarm.scenario.vehicle, self.poses[:, 2])
        self._time = 0.0
        self._log: list[Array] = []
        self._log_poses()

    def drive(self, goals: Array, duration: float) -> None:
        motion = self._motion
        steps = math.ceil(duration / MOTION_STEP - 1e-9)
        for _ in range(steps):
            seen = nearby_robots(self.poses[:, :2], motion.radius, motion.sensing_range)
            commands = self._pilot.command(self.poses, goals, seen)
            self.poses = advance(self.poses, commands, duration / steps)
            self._time = round(self._time + duration / steps, 12)
            self._log_poses()

    def take_poses(self) -> Poses:
        """The poses of every motion step since the last call."""
        rows, self._log = self._log, []
        return Poses(np.concatenate(rows))

    def _log_poses(self) -> None:
        count = len(self.poses)
        self._log.append(np.column_stack([np.full(count, self._time), range(count), self.poses]))
