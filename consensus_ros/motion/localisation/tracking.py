"""One unbroken series of readings, in their own frame: checked, smoothed and remembered."""

from enum import Enum

import numpy as np

from consensus_ros.model.arrays import Array, Mask, chosen
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.expected_motion import REMEMBERED_SECONDS, ExpectedMotion
from consensus_ros.motion.history import History
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.doubt import Doubt, Stage
from consensus_ros.motion.localisation.first_sight import Spot
from consensus_ros.motion.localisation.jump_gate import JumpGate
from consensus_ros.motion.localisation.motion_checks import Finding, MotionChecks
from consensus_ros.motion.localisation.pose_filter import PoseFilter
from consensus_ros.motion.settings import Motion
from consensus_ros.world.plane import wrap

_SLOWED = 0.7
"""A base that has carried out less than this share of a command is taken to be slowed down."""


class Checks(Enum):
    """Which of the checks on a robot's motion count."""

    ALL = "all"
    JUMPS = "jumps"
    """For a base that is simulated in real time, and seems to disobey on an overloaded machine."""
    NONE = "none"
    """For a perfect base in a sweep, which cannot fail them."""


class Tracking(Batched):
    per_trial = along(-1, "_filter", "_gate", "_checks", "_readings", "_yaws", "_doubts")

    def __init__(
        self,
        motion: Motion,
        expected: ExpectedMotion,
        checks: Checks,
        commanded: Mask,
        largest_snap: float,
        time: float,
        first: Pose,
    ) -> None:
        """A `time` is when a reading was taken, by our clock."""
        self._motion, self._expected, self._level = motion, expected, checks
        self._filter = PoseFilter(motion, expected, time, first, commanded)
        self._gate = JumpGate(motion, expected, time, first, largest_snap)
        self._checks = MotionChecks(motion, expected, time, first)
        self._doubts = np.full(len(first.yaw), None, dtype=object)
        self._yaws = wrap(first.yaw)
        """Kept continuous, so that they can be interpolated."""
        self._readings = History(REMEMBERED_SECONDS, time, self._sample(first))

    @property
    def pose(self) -> Pose:
        return self._filter.pose

    @property
    def jumped(self) -> Mask:
        return self._gate.jumped

    @property
    def doubts(self) -> dict[int, Doubt]:
        return {robot: self._doubts[robot] for robot in chosen(self._doubts)}

    @property
    def knows_its_heading(self) -> Mask:
        return self._checks.knows_its_heading

    def stalled(self) -> dict[int, float]:
        """Since when some readings have stood although they should not have."""
        since = self._checks.stalled_since
        return {robot: since[robot] for robot in chosen(since < np.inf)}

    def readings_at(self, times: Array | float) -> Pose:
        """With a row for each of several times."""
        samples = self._readings.at(times)
        return Pose(samples[..., 0, :] + 1j * samples[..., 1, :], samples[..., 2, :])

    def take(self, time: float, reading: Pose, is_odometry: bool, is_running: bool) -> None:
        if self._level is not Checks.NONE:
            self._gate.take(time, reading, is_odometry, self._checks.stalled_since)
            reading = self._gate.accepted
            self._judge(time, reading, is_odometry, is_running)
        self._yaws = self._yaws + wrap(reading.yaw - self._yaws)
        self._readings.add(time, self._sample(reading))
        self._filter.update(time, reading)

    def give_in(self, robots: Mask) -> None:
        """Take these robots' readings as they are, and doubt them no more."""
        self._gate.give_in(robots)
        self._checks.forgive(robots)
        self._doubts[robots] = None

    def _judge(self, time: float, reading: Pose, is_odometry: bool, is_running: bool) -> None:
        findings = self._checks.check(time, reading)
        # Outside a run anyone may drive the robot, but a pose that froze as it stopped counts.
        if not is_running:
            findings = np.where(findings == Finding.FROZEN, findings, Finding.NONE)
        self._checks.forgive(self._gate.snapped | (not is_running))
        findings = np.where(
            self._gate.jumped, Finding.JUMPED, findings * (self._level is Checks.ALL)
        )
        if doubts := self.doubts:
            told = self._expected.odometer(self._readings.last_time, time)
            for robot, doubt in doubts.items():
                may_retry = is_odometry or self._checks.knows_its_heading[robot]
                spot = Spot(reading.position[robot], reading.yaw[robot])
                doubt.update(time, spot, told.travel[robot], told.turn[robot], may_retry)
                if doubt.stage is Stage.OVER:
                    self._end_doubt(robot, doubt)
        for robot in chosen(findings):
            finding, spot = Finding(findings[robot]), Spot(*(part[robot] for part in reading))
            if robot not in doubts:
                self._doubts[robot] = Doubt(self._motion, finding, time, spot)
            elif finding is Finding.JUMPED:
                doubts[robot].finding = finding
                doubts[robot].settle_again(time, spot)

    def _end_doubt(self, robot: int, doubt: Doubt) -> None:
        if doubt.share < _SLOWED:
            self._checks.least_share[robot] = min(
                self._checks.least_share[robot], 0.8 * doubt.share
            )
        self._checks.forgive(np.arange(len(self._doubts)) == robot)
        self._doubts[robot] = None

    def _sample(self, reading: Pose) -> list[Array]:
        return [reading.position.real, reading.position.imag, self._yaws]
