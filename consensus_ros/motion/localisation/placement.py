"""Where robots are expected when they are first seen, and which of them have been found there."""

import numpy as np

from consensus_ros.model.arrays import Mask, chosen
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.first_sight import Spot, misplacement
from consensus_ros.motion.settings import Motion
from consensus_ros.motion.sources.source import Reasons
from consensus_ros.world.plane import wrap


class Placement(Batched):
    per_trial = along(-1, "confirmed", "_start", "_spots")

    def __init__(self, motion: Motion, start: Pose, checks_it: bool) -> None:
        self._motion, self._start, self._checks_it = motion, start, checks_it
        self.confirmed = np.zeros(len(start.yaw), dtype=bool)
        self._spots: tuple[Pose, ...] = ()
        """Where a robot may be; nowhere until the channel has told."""
        self._channel_knows_best = True

    @property
    def has_been_told(self) -> bool:
        return bool(self._spots)

    def expect(self, poses: Pose) -> None:
        if self._channel_knows_best:
            self._spots = (poses,)

    def expect_only(self, *spots: Pose) -> None:
        """Check the positions anew, against these and not the channel's last word."""
        self.confirmed[:], self._channel_knows_best, self._spots = False, False, spots

    def faults(self, poses: Pose, odometry: Pose | None) -> Reasons:
        """What is wrong with where the robots that are not yet confirmed are seen."""
        reasons = {}
        for robot in chosen(~self.confirmed) if self._spots and self._checks_it else ():
            seen, start, *spots = (
                _spot(each, robot) for each in (poses, self._start, *self._spots)
            )
            reading = _spot(odometry, robot) if odometry else None
            if reason := misplacement(self._motion, seen, start, spots, reading):
                reasons[robot] = reason
        return reasons

    def confirm(self, poses: Pose, odometry: Pose | None) -> Mask:
        """Returns those that have just been found on their marks."""
        found = ~self.confirmed & self.has_been_told
        found[list(self.faults(poses, odometry))] = False
        self.confirmed |= found
        for position, yaw in self._spots:
            found &= (position == self._start.position) & (yaw == self._start.yaw)
        return found

    def without_offset(self, poses: Pose) -> Pose:
        """For odometry on its mark. What the noise explains is no offset."""
        (position, yaw), noise = self._start, 3 * self._motion.pose_noise
        return Pose(
            np.where(np.abs(poses.position - position) > noise, position, poses.position),
            np.where(np.abs(wrap(poses.yaw - yaw)) > noise, yaw, poses.yaw),
        )


def _spot(poses: Pose, robot: int) -> Spot:
    return Spot(poses.position[robot], poses.yaw[robot])
