"""Simulated bases: they answer late, speed up slowly, and misreport where they are."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.kinematics import Pose, Velocity
from consensus_ros.motion.settings import Motion


class KinematicBases(Batched):
    per_trial = along(
        -1,
        "_rngs",
        "true_pose",
        "odometry",
        "velocity",
        "_at_the_wheels",
        "_in_flight",
        "_scale_error",
        "_turn_error_per_metre",
    )

    def __init__(self, motion: Motion, starts: Pose, rngs: Sequence[np.random.Generator]) -> None:
        """The robots are split evenly among `rngs`: each trial has its own."""
        self._motion, self._rngs = motion, list(rngs)
        self._per_rng = len(starts.yaw) // len(rngs)
        self.true_pose = self.odometry = starts
        self.velocity = self._at_the_wheels = Velocity.zero(len(starts.yaw))
        self._in_flight: deque[tuple[float, Velocity]] = deque()
        errors = np.hstack([rng.uniform(-1, 1, (2, self._per_rng)) for rng in rngs])
        self._scale_error, self._turn_error_per_metre = motion.odometry_drift * errors

    def send(self, now: float, command: Velocity) -> None:
        self._in_flight.append((now + self._motion.latency, command))

    def advance(self, now: float, duration: float) -> None:
        """Move from `now` to `now + duration`."""
        while self._in_flight and self._in_flight[0][0] <= now + duration / 2:
            self._at_the_wheels = self._in_flight.popleft()[1]
        self.move(self._at_the_wheels, duration)

    def move(self, command: Velocity, duration: float) -> None:
        """Follow a command that has reached the wheels."""
        self.velocity = self._motion.respond(self.velocity, command, duration)
        self.true_pose = self.true_pose.advance(self.velocity, duration)
        if not self._motion.odometry_drift:
            self.odometry = self.true_pose
            return
        linear, turn = self.velocity
        counted = Velocity(
            linear * (1 + self._scale_error), turn + self._turn_error_per_metre * np.abs(linear)
        )
        self.odometry = self.odometry.advance(counted, duration)

    def read(self) -> Pose:
        """What the bases report. Noise on the yaw is as many radians as on x and y it is metres."""
        if not self._motion.pose_noise:
            return self.odometry
        draws = np.hstack([rng.standard_normal((3, self._per_rng)) for rng in self._rngs])
        x, y, yaw = self._motion.pose_noise * draws
        return Pose(self.odometry.position + (x + 1j * y), self.odometry.yaw + yaw)
