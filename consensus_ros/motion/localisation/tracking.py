"""One unbroken series of readings, in their own frame: checked, smoothed and remembered."""

from enum import Enum

import numpy as np

from consensus_ros.model.arrays import Array, Indices, Mask, chosen
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.expected_motion import REMEMBERED_SECONDS, ExpectedMotion
from consensus_ros.motion.history import History
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.motion_checks import Finding, MotionChecks
from consensus_ros.motion.localisation.pose_filter import PoseFilter
from consensus_ros.motion.settings import Motion
from consensus_ros.world.plane import wrap


class Checks(Enum):
    """Which of the checks on a robot's motion count."""

    ALL = "all"
    JUMPS = "jumps"
    """For a base that is simulated in real time, and seems to disobey on an overloaded machine."""
    NONE = "none"
    """For a perfect base in a sweep, which cannot fail them."""


class Tracking(Batched):
    per_trial = along(-1, "_filter", "_checks", "_readings", "_yaws")

    def __init__(
        self,
        motion: Motion,
        expected: ExpectedMotion,
        checks: Checks,
        commanded: Mask,
        time: float,
        first: Pose,
    ) -> None:
        """A `time` is when a reading was taken, by our clock."""
        self._filter = PoseFilter(motion, expected, time, first, commanded)
        self._checks = (
            None if checks is Checks.NONE else MotionChecks(motion, expected, time, first)
        )
        self._only_jumps = checks is Checks.JUMPS
        self._yaws = wrap(first.yaw)
        """Kept continuous, so that they can be interpolated."""
        self._readings = History(REMEMBERED_SECONDS, time, self._sample(first))

    @property
    def pose(self) -> Pose:
        return self._filter.pose

    def stalled(self) -> dict[int, float]:
        """Since when some readings have stood although they should not have."""
        if self._checks is None:
            return {}
        since = self._checks.stalled_since
        return {robot: since[robot] for robot in chosen(since < np.inf)}

    def readings_at(self, times: Array | float) -> Pose:
        """With a row for each of several times."""
        samples = self._readings.at(times)
        return Pose(samples[..., 0, :] + 1j * samples[..., 1, :], samples[..., 2, :])

    def take(self, time: float, reading: Pose) -> Indices | None:
        """Returns each robot's `Finding`, if the readings are checked."""
        findings = self._checks.check(time, reading) if self._checks else None
        if findings is not None and self._only_jumps:
            findings = np.where(findings == Finding.JUMPED, findings, Finding.NONE)
        self._yaws = self._yaws + wrap(reading.yaw - self._yaws)
        self._readings.add(time, self._sample(reading))
        self._filter.update(time, reading)
        return findings

    def _sample(self, reading: Pose) -> list[Array]:
        return [reading.position.real, reading.position.imag, self._yaws]
