"""Smoothing noisy poses without making them late."""

import numpy as np

from consensus_ros.model.arrays import Mask
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.expected_motion import ExpectedMotion
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.settings import Motion
from consensus_ros.world.plane import wrap

_DOUBT_PER_METRE = 0.5
_DOUBT_PER_SECOND = 0.01
"""How wrong the expected motion may be: in metres per metre driven, and per second."""


class PoseFilter(Batched):
    """A Kalman filter with one variance: it follows the commands, and is corrected by readings."""

    per_trial = along(-1, "pose", "_variance", "_commanded")

    def __init__(
        self, motion: Motion, expected: ExpectedMotion, now: float, first: Pose, commanded: Mask
    ) -> None:
        """It would lag behind a robot that someone else drives, so it smooths the `commanded`."""
        self._commanded = commanded
        self._motion, self._expected = motion, expected
        self.pose, self._time = first, now
        self._variance = np.full(len(first.yaw), motion.pose_noise**2)

    def update(self, now: float, reading: Pose) -> Pose:
        motion, before, self._time = self._motion, self._time, now
        if not motion.pose_noise:
            self.pose = reading
            return reading
        moved = self._expected.between(before - motion.latency, now - motion.latency)
        position, yaw = self.pose.then(moved)
        wheel_travel = np.abs(moved.position) + motion.half_track * np.abs(moved.yaw)
        doubt = _DOUBT_PER_METRE * wheel_travel + _DOUBT_PER_SECOND * (now - before)
        # A reading that noise cannot explain means that the robot was pushed, or has slipped.
        surprise = np.maximum(np.abs(reading.position - position) - 4 * motion.pose_noise, 0)
        variance = self._variance + doubt**2 + surprise**2
        trust = np.where(self._commanded, variance / (variance + motion.pose_noise**2), 1)
        self._variance = (1 - trust) * variance
        self.pose = Pose(
            position + trust * (reading.position - position),
            yaw + np.maximum(trust, 0.5) * wrap(reading.yaw - yaw),
        )
        return self.pose
