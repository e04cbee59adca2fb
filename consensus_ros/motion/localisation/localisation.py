"""Where one robot is in the world, and whether that can be true. docs/robots.md has the rules."""

import math
from dataclasses import dataclass

import numpy as np

from consensus_ros.model.arrays import point_text
from consensus_ros.motion.expected_motion import REMEMBERED_SECONDS, ExpectedMotion
from consensus_ros.motion.history import History
from consensus_ros.motion.kinematics import MOTION_STEP, Pose
from consensus_ros.motion.localisation.motion_checks import Finding, MotionChecks
from consensus_ros.motion.localisation.pose_filter import PoseFilter
from consensus_ros.motion.sender_clock import SenderClock
from consensus_ros.motion.settings import Motion
from consensus_ros.world.plane import wrap

_ODOMETRY_AT_START, _ODOMETRY_YAW_AT_START = 0.1, 0.3
_START_TOLERANCE = 0.3
_BEYOND_THE_ARENA = 0.05
_LARGEST_CORRECTION, _LARGEST_YAW_CORRECTION = 0.5, 0.6


@dataclass
class _Tracking:
    """What is kept of the readings since they were last trusted afresh, in their own frame."""

    filter: PoseFilter
    checks: MotionChecks
    readings: History
    """By their stamps."""


class Localisation:
    """Turns readings into a pose. While there is a `fault`, the robot must stand still."""

    def __init__(
        self,
        motion: Motion,
        expected: ExpectedMotion,
        start: Pose,
        start_rule: str,
        timeout: float,
        base_always_obeys: bool = False,
    ) -> None:
        """`start_rule` is the key `base.start`, and `timeout` the age at which a pose is stale.

        A simulated base always obeys. When it seems not to, its machine is only overloaded.
        """
        self._base_always_obeys = base_always_obeys
        self._motion, self._expected, self._timeout = motion, expected, timeout
        self._start, self._start_rule = start, start_rule
        self.pose = start
        """In the world frame."""
        self.measured_at = self._arrived_at = -math.inf
        self.clock = SenderClock()
        self.is_odometry = False
        self.waits_for_a_run = True
        self.confirmed = False
        """Whether the robot has been found where it should be."""
        self._expected_positions: list[complex] | None = None
        """Where it should be; None until the channel has told."""
        self._channel_knows_best = True
        self._latched_fault: str | None = None
        self._frame: Pose | None = None
        """The pose in the world of the frame that the readings are in."""
        self._corrected = False
        self._tracking: _Tracking | None = None
        self._smoothed = start
        """The pose in the frame of the readings."""

    @property
    def fault(self) -> str | None:
        """Why the pose cannot be trusted, and what to do."""
        if self._latched_fault or self._frame is None:
            return self._latched_fault
        lag = self._arrived_at - self.measured_at
        if lag > self._timeout:
            return (
                "its poses fall behind in time, going by their stamps; check the tracker's load "
                "and the network, or for a simulator set use_sim_time"
            )
        return None if self.confirmed or self._expected_positions is None else self._misplacement()

    @property
    def should_publish_pose(self) -> bool:
        """Whether others should steer by this pose. A tracker is right wherever it starts."""
        if self._latched_fault:
            return False
        return self.confirmed or not self.is_odometry or self._misplacement() is None

    @property
    def last_moved_at(self) -> float:
        """The time from which to reckon by the commands. A pose that has stalled is that old."""
        stalled_since = self._tracking.checks.stalled_since[0] if self._tracking else math.inf
        return min(self.measured_at, stalled_since)

    @property
    def has_left_its_mark(self) -> bool:
        return bool(abs(self.pose.position - self._start.position)[0] > _ODOMETRY_AT_START)

    def on_reading(self, now: float, stamp: float, reading: Pose, is_odometry: bool) -> None:
        """Odometry counts from the start mark, and any other reading from the world's origin."""
        self._expected.advance_to(now)
        self._arrived_at, self.is_odometry = now, is_odometry
        self.measured_at = max(self.clock.time_of(stamp, now), self.measured_at)
        if self._frame is None:
            self._frame = self._start if is_odometry else Pose.of([0, 0, 0])
        at_the_mark = self._start_rule == "first_reading" and self.waits_for_a_run
        if at_the_mark:
            self._latched_fault, self._tracking = None, None
        if is_odometry and self.confirmed and self._tracking and self._is_back_at_zero(reading):
            self._latch(Finding.JUMPED.text)
        self._smoothed = self._track(stamp, reading)
        if at_the_mark:
            self._frame = self._start.then(self._smoothed.inverse())
        self.pose = self._frame.then(self._smoothed)
        self._check_position()

    def on_correction(self, stamp: float, in_the_world: Pose) -> None:
        """A localiser says where the robot was when its odometry had this stamp."""
        if self._tracking is None or self._frame is None:
            return
        readings = self._tracking.readings
        at_stamp = Pose.of(readings.at(stamp or readings.last_time)[:, 0])
        error = in_the_world.seen_from(self._frame.then(at_stamp))
        distance, angle = abs(error.position[0]), abs(wrap(error.yaw)[0])
        too_large = distance > _LARGEST_CORRECTION or angle > _LARGEST_YAW_CORRECTION
        if too_large and self.confirmed:
            self._latch(
                f"a correction moved its pose by {distance:.2f} m and {math.degrees(angle):.0f}°; "
                "check that the localiser's map is in the scenario's frame"
            )
        self._frame, self._corrected = in_the_world.then(at_stamp.inverse()), True
        self.pose = self._frame.then(self._smoothed)
        self._check_position()

    def expect_at(self, position: complex | None) -> None:
        """Where the channel last saw this robot; None before a run, when that is its start."""
        if self._channel_knows_best:
            self._expected_positions = [self._start.position[0] if position is None else position]
        self._check_position()

    def trust(self) -> None:
        """An operator says that the pose is right as it is."""
        self._latched_fault, self._tracking, self.confirmed = None, None, self._frame is not None
        self.clock, self.measured_at = SenderClock(), self._arrived_at
        self._check_position()

    def reset_to_start(self) -> None:
        """An operator says that the robot stands on its start mark."""
        if self.is_odometry:
            self._frame, self.pose = self._start.then(self._smoothed.inverse()), self._start
        self.trust()
        self._expect_only(self._start.position[0])
        self._check_position()

    def on_simulator_reset(self) -> None:
        """The robot is back at its start, or if only the time was reset, where it was."""
        self._latched_fault, self._tracking, self._frame = None, None, None
        self._expect_only(self._start.position[0], self.pose.position[0])
        self.clock, self._corrected = SenderClock(), False

    def _expect_only(self, *positions: complex) -> None:
        """Check the robot's position anew, against these and not the channel's last word."""
        self.confirmed, self._channel_knows_best = False, False
        self._expected_positions = list(positions)

    def _is_back_at_zero(self, reading: Pose) -> bool:
        """A base that restarts near its mark jumps too little for the general check."""
        motion, (position, yaw) = self._motion, self._smoothed
        at_zero = max(abs(reading.position[0]), abs(reading.yaw[0])) <= 0.01 + 2 * motion.pose_noise
        far = abs(position[0]) > 0.03 + 6 * motion.pose_noise + motion.max_speed * MOTION_STEP
        return bool(at_zero and (far or abs(wrap(yaw)[0]) > 4 * motion.max_turn_rate * MOTION_STEP))

    def _track(self, stamp: float, reading: Pose) -> Pose:
        """Check and smooth a reading, in its own frame."""
        time, tracking, sample = self.measured_at, self._tracking, reading.rows().T
        if tracking is None:
            parts = self._motion, self._expected, time, reading
            readings = History(REMEMBERED_SECONDS, stamp, sample)
            self._tracking = _Tracking(PoseFilter(*parts), MotionChecks(*parts), readings)
            return reading
        finding = Finding(tracking.checks.check(time, reading)[0])
        if self._base_always_obeys and finding in (Finding.FROZEN, Finding.DISOBEYS):
            finding = Finding.NONE
        if finding and self.confirmed:
            self._latch(finding.text)
        if stamp < tracking.readings.last_time:
            tracking.readings = History(REMEMBERED_SECONDS, stamp, sample)
        # The yaw is kept continuous, so that it can be interpolated.
        last_yaw = tracking.readings.at(stamp)[2]
        tracking.readings.add(stamp, [*sample[:2], last_yaw + wrap(sample[2] - last_yaw)])
        return tracking.filter.update(time, reading)

    def _check_position(self) -> None:
        if self._frame is None:
            return
        if not self.confirmed and self._expected_positions is not None:
            self.confirmed = self._misplacement() is None
        if self.confirmed and self._motion.arena is not None:
            position, arena = self.pose.rows()[0, :2], np.array(self._motion.arena)
            if max(*(arena[:2] - position), *(position - arena[2:])) > _BEYOND_THE_ARENA:
                self._latch(
                    f"its pose {_text(self.pose.position[0])} is outside the arena; "
                    "check motion.arena and motion.base.pose_frame"
                )

    def _misplacement(self) -> str | None:
        """What is wrong with where the robot is first seen."""
        if self._start_rule == "anywhere":
            return None
        position, start = self.pose.position[0], self._start.position[0]
        spots = self._expected_positions or [start]
        spot = min(spots, key=lambda spot: abs(spot - position))
        distance, angle = abs(spot - position), abs(wrap(self.pose.yaw - self._start.yaw)[0])
        if spot != start:
            if distance <= _START_TOLERANCE + self._motion.coasting_distance:
                return None
            return (
                f"its pose is {distance:.1f} m from {_text(spot)}, where it was last seen; "
                "check for a restarted base"
            )
        if self._corrected or not self.is_odometry:
            return None if distance <= _START_TOLERANCE else (
                f"its pose is {distance:.1f} m from its declared start {_text(start)}; put it "
                "there, check motion.base.up_axis, or set motion.base.start to anywhere"
            )  # fmt: skip
        if distance <= _ODOMETRY_AT_START and angle <= _ODOMETRY_YAW_AT_START:
            return None
        return (
            f"its odometry puts it {distance:.1f} m and {math.degrees(angle):.0f}° from its "
            "declared start; reset the odometry there, or set motion.base.start to first_reading, "
            "or motion.base.pose_frame to world"
        )

    def _latch(self, fault: str) -> None:
        self._latched_fault = self._latched_fault or fault


def _text(point: complex) -> str:
    return point_text((point.real, point.imag), decimals=2)
