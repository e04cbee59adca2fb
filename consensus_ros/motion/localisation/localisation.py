"""Where robots are in the world, and whether that can be true. docs/robots.md has the rules."""

import math

import numpy as np

from consensus_ros.model.arrays import Array, Mask, chosen
from consensus_ros.model.batching import along
from consensus_ros.motion.expected_motion import ExpectedMotion
from consensus_ros.motion.kinematics import MOTION_STEP, Pose
from consensus_ros.motion.localisation.dead_reckoning import DeadReckoning
from consensus_ros.motion.localisation.first_sight import (
    ODOMETRY_AT_START,
    UNNOTICED_TURN,
    Spot,
    misplacement,
    place_text,
)
from consensus_ros.motion.localisation.motion_checks import LONGEST_USUAL_GAP, Finding
from consensus_ros.motion.localisation.tracking import Checks, Tracking
from consensus_ros.motion.sender_clock import SenderClock
from consensus_ros.motion.settings import Motion
from consensus_ros.motion.sources.source import Reasons, Source
from consensus_ros.world.plane import wrap

_BEYOND_THE_ARENA = 0.05
_LARGEST_CORRECTION, _LARGEST_YAW_CORRECTION = 0.5, 0.6
_USUAL_METRES_BETWEEN_CORRECTIONS = 1.0
_FALLS_BEHIND = (
    "its poses fall behind in time, going by their stamps; check the tracker's load and the "
    "network, or for a simulator set use_sim_time"
)


class Localisation(Source):
    """Turns readings into poses. A robot with one of the `faults` does not trust its own."""

    per_trial = along(
        -1, "expected", "pose", "confirmed", "_start", "_commanded", "_spots", "_latched",
        "_frame", "_tracking", "_smoothed", "_reckoning",
    )  # fmt: skip

    def __init__(
        self,
        motion: Motion,
        expected: ExpectedMotion,
        start: Pose,
        start_rule: str,
        timeout: float,
        checks: Checks = Checks.ALL,
        commanded: Mask | None = None,
    ) -> None:
        """`start_rule` is the key `base.start`. `commanded` is false where someone else drives."""
        super().__init__(timeout, "its pose is stale or missing")
        self._motion, self.expected, self._checks = motion, expected, checks
        self._start, self._start_rule, count = start, start_rule, len(start.yaw)
        self._commanded = np.ones(count, dtype=bool) if commanded is None else commanded
        self.pose = start
        """In the world frame."""
        self._arrived_at = -math.inf
        self.clock = SenderClock()
        self.is_odometry = False
        self.waits_for_a_run = True
        self.confirmed = np.zeros(count, dtype=bool)
        """Whether each robot has been found where it should be."""
        self._spots: tuple[Pose, ...] = ()
        """Where it may be; nowhere until the channel has told."""
        self._channel_knows_best = True
        self._latched = np.full(count, "", dtype=object)
        """The faults that only an operator can clear."""
        self._frame: Pose | None = None
        """The pose in the world of the frame that the readings are in."""
        self._corrected = False
        self._tracking: Tracking | None = None
        self._smoothed = start
        """The pose in the frame of the readings."""
        self._reckoning = DeadReckoning(start.position)

    @property
    def faults(self) -> Reasons:
        """Why a pose cannot be trusted, and what to do."""
        latched = {robot: self._latched[robot] for robot in chosen(self._latched)}
        if self._frame is None:
            return latched
        if self.is_stale(self._arrived_at):
            return dict.fromkeys(range(len(self.confirmed)), _FALLS_BEHIND) | latched
        return (self._misplacements() if self._spots else {}) | latched

    def objections(self, now: float, robots: int) -> Reasons:
        unplaced = dict.fromkeys(self._unconfirmed(), "it has not heard the channel yet")
        return unplaced | super().objections(now, robots) | self.faults

    @property
    def should_publish_pose(self) -> Mask:
        """Whether others should steer by each pose. A tracker is right wherever it starts."""
        trusted = ~self._latched.astype(bool)
        return trusted & self.confirmed if self.is_odometry else trusted

    @property
    def drifts(self) -> bool:
        """Whether the poses rest on odometry that nothing has corrected."""
        return self.is_odometry and self._motion.odometry_drifts and not self._corrected

    @property
    def uncorrected_metres(self) -> Array:
        """How far each robot has gone on drifting odometry; zero while corrections keep coming."""
        metres = self._reckoning.metres
        return metres * (metres > _USUAL_METRES_BETWEEN_CORRECTIONS) if self._corrected else metres

    @property
    def would_miss_being_carried_back(self) -> bool:
        """Whether a robot has left its mark, and has only odometry to tell where it is."""
        has_left = (np.abs(self.pose.position - self._start.position) > ODOMETRY_AT_START).any()
        return bool(self._start_rule == "declared" and self.is_odometry and has_left)

    def poses_at(self, times: Array) -> Pose:
        """Where the robots lately were in the world, with a row for each time."""
        if self._tracking is None or self._frame is None:
            rows = len(times), 1
            return Pose(np.tile(self.pose.position, rows), np.tile(self.pose.yaw, rows))
        return self._frame.then(self._tracking.readings_at(times))

    def after_commands_in_flight(self, now: float) -> Pose:
        """A pose that has stalled counts as that old, although it is no fault yet."""
        ahead = self._reckoned(self.stamp, now)
        for robot, since in (self._tracking.stalled() if self._tracking else {}).items():
            is_own = np.arange(len(self.confirmed)) == robot
            position, yaw = self._reckoned(min(since, self.stamp), now)
            ahead = Pose(
                np.where(is_own, position, ahead.position), np.where(is_own, yaw, ahead.yaw)
            )
        return ahead

    def on_reading(self, now: float, stamp: float, reading: Pose, is_odometry: bool) -> None:
        """Odometry counts from the start mark, and any other reading from the world's origin."""
        self.expected.advance_to(now)
        self._arrived_at, self.is_odometry = now, is_odometry
        before, self.stamp = self.stamp, max(self.clock.time_of(stamp, now), self.stamp)
        if self._frame is None:
            self._frame = self._start if is_odometry else Pose.of(0 * self._start.rows())
        at_the_mark = self._start_rule == "first_reading" and self.waits_for_a_run
        if at_the_mark:
            self._start_afresh()
        if is_odometry and self._tracking:
            for robot in chosen(self._is_back_at_zero(reading, before)):
                self._latch(robot, Finding.JUMPED.text)
        self._smoothed = self._track(reading)
        if at_the_mark:
            self._frame = self._start.then(self._smoothed.inverse())
        self.pose = self._frame.then(self._smoothed)
        if is_odometry and self._motion.odometry_drifts:
            self._reckoning.note(self.pose.position)
        self._check_positions()

    def on_correction(self, stamp: float, in_the_world: Pose) -> None:
        """A localiser says where the robots were when their odometry had this stamp."""
        if self._tracking is None or self._frame is None:
            return
        at_stamp = self._tracking.readings_at(self.clock.when(stamp))
        error = in_the_world.seen_from(self._frame.then(at_stamp))
        distances, angles = np.abs(error.position), np.abs(wrap(error.yaw))
        too_large = (distances > _LARGEST_CORRECTION) | (angles > _LARGEST_YAW_CORRECTION)
        for robot in chosen(too_large):
            self._latch(
                robot,
                f"a correction moved its pose by {distances[robot]:.2f} m and "
                f"{math.degrees(angles[robot]):.0f}°; "
                "check that the localiser's map is in the scenario's frame",
            )
        self._frame, self._corrected = in_the_world.then(at_stamp.inverse()), True
        self.pose = self._frame.then(self._smoothed)
        self._reckoning = DeadReckoning(self.pose.position)
        self._check_positions()

    def expect_at(self, poses: Pose | None) -> None:
        """Where the channel last saw the robots; None before a run, when that is their start."""
        if self._channel_knows_best:
            self._spots = (self._start if poses is None else poses,)
        self._check_positions()

    def trust(self) -> None:
        """An operator says that the poses are right as they are."""
        self._start_afresh()
        self.confirmed[:] = self._frame is not None
        self.clock, self.stamp = SenderClock(), self._arrived_at
        self._check_positions()

    def reset_to_start(self) -> None:
        """An operator says that the robots stand on their start marks."""
        if self.is_odometry:
            self._frame, self.pose = self._start.then(self._smoothed.inverse()), self._start
            self._reckoning = DeadReckoning(self._start.position)
        self.trust()
        self._expect_only(self._start)
        self._check_positions()

    def on_simulator_reset(self) -> None:
        """A robot is back at its start, or if only the time was reset, where it was."""
        self._start_afresh()
        self._expect_only(self._start, self.pose)
        self._frame, self.clock, self._corrected = None, SenderClock(), False

    def _reckoned(self, measured_at: float, now: float) -> Pose:
        sent_from = measured_at - self._motion.latency
        return (
            self.pose.then(self.expected.between(sent_from, now)) if sent_from < now else self.pose
        )

    def _start_afresh(self) -> None:
        self._latched[:], self._tracking = "", None

    def _expect_only(self, *spots: Pose) -> None:
        """Check the positions anew, against these and not the channel's last word."""
        self.confirmed[:], self._channel_knows_best, self._spots = False, False, spots

    def _is_back_at_zero(self, reading: Pose, last_read_at: float) -> Mask:
        """A base that restarts near its mark jumps too little for the general check."""
        motion, (position, yaw) = self._motion, self._smoothed
        at_zero = np.maximum(*map(np.abs, reading)) <= 0.01 + 2 * motion.pose_noise
        if not at_zero.any():
            return at_zero
        far = np.abs(position) > 0.03 + 6 * motion.pose_noise + motion.max_speed * MOTION_STEP
        # Between two usual readings someone else may have turned it, but not through a long gap.
        gap = self.stamp - last_read_at
        by_others = motion.max_turn_rate * gap if gap < LONGEST_USUAL_GAP else 0
        by_us = self.expected.odometer(last_read_at - motion.longest_latency, self.stamp).rotation
        allowed = UNNOTICED_TURN + 4 * motion.pose_noise + np.maximum(by_others, by_us)
        return at_zero & (far | (np.abs(wrap(yaw)) > allowed))

    def _track(self, reading: Pose) -> Pose:
        """Check and smooth a reading, in its own frame."""
        if self._tracking is None:
            settings = self._motion, self.expected, self._checks, self._commanded
            self._tracking = Tracking(*settings, self.stamp, reading)
        elif (findings := self._tracking.take(self.stamp, reading)) is not None:
            for robot in chosen(findings):
                self._latch(robot, Finding(findings[robot]).text)
        return self._tracking.pose

    def _check_positions(self) -> None:
        if self._frame is None:
            return
        if self._spots and self._unconfirmed():
            misplaced = list(self._misplacements())
            self.confirmed[:] = True
            self.confirmed[misplaced] = False
        if (arena := self._motion.arena) is not None:
            outside = arena.distances(self.pose.position).min(axis=1) < -_BEYOND_THE_ARENA
            for robot in chosen(outside):
                self._latch(
                    robot,
                    f"its pose {place_text(self.pose.position[robot])} is outside the arena; "
                    "check motion.arena and motion.base.pose_frame",
                )

    def _unconfirmed(self) -> list[int]:
        return chosen(~self.confirmed)

    def _misplacements(self) -> Reasons:
        """What is wrong with where the robots that are not yet confirmed are seen."""
        reasons = {}
        for robot in self._unconfirmed() if self._start_rule != "anywhere" else ():
            poses = self.pose, self._start, *(self._spots or [self._start])
            seen, start, *spots = (Spot(position[robot], yaw[robot]) for position, yaw in poses)
            by_odometry_alone = self.is_odometry and not self._corrected
            if reason := misplacement(self._motion, seen, start, spots, by_odometry_alone):
                reasons[robot] = reason
        return reasons

    def _latch(self, robot: int, fault: str) -> None:
        """Nothing latches before a robot has been confirmed."""
        if self.confirmed[robot] and not self._latched[robot]:
            self._latched[robot] = fault
