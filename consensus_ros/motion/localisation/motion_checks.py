"""Whether a robot's readings fit the commands that it was sent. Their frame does not matter."""

from enum import IntEnum

import numpy as np

from consensus_ros.model.arrays import Array, Indices, Mask
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.expected_motion import REMEMBERED_SECONDS, ExpectedMotion, Odometer
from consensus_ros.motion.history import History
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.settings import Motion
from consensus_ros.world.plane import unit, wrap

_CHECK_PERIOD = 0.09
_WINDOWS = np.array([0.6, 1.2, 3.0, REMEMBERED_SECONDS])
"""Seconds. A short one finds a fault of a fast robot soon, and a long one that of a slow robot."""
_SLIP = 0.5
"""The share of the commanded motion by which the measured one may differ."""
LONGEST_USUAL_GAP = 0.25
_JUMP, _YAW_JUMP = 0.1, 0.5
_FROZEN_DISTANCE, _FROZEN_ROTATION, _FROZEN_TIME = 0.03, 0.3, 0.45
_YAW_ERROR = 0.25


class Finding(IntEnum):
    NONE = 0
    JUMPED = 1
    FROZEN = 2
    DISOBEYS = 3

    @property
    def text(self) -> str:
        return _TEXTS[self]


_TEXTS = {
    Finding.JUMPED: "its pose jumped farther than it can have driven; "
    "check for a restarted base or a tracker that swaps robots",
    Finding.FROZEN: "its pose does not change although it is told to move; check that the motors "
    "are on and the tracker sees it, and set motion.base.cmd_vel_topic and motion.min_speed",
    Finding.DISOBEYS: "it does not move as it is told to; check its wheels, and set motion.latency "
    "and motion.max_acceleration, or for a tracker motion.base.pose_mount and up_axis",
}


class MotionChecks(Batched):
    per_trial = along(
        -1,
        "_last",
        "_totals",
        "_measured",
        "_changed_to",
        "_changed_at",
        "stalled_since",
        "_driven",
        "_disobeyed",
    )

    def __init__(self, motion: Motion, expected: ExpectedMotion, now: float, first: Pose) -> None:
        self._motion, self._expected = motion, expected
        self._last, self._last_at, self._checked_at, self._began_at = first, now, now, now
        count = len(first.yaw)
        self._totals = np.zeros((3, count))
        """Measured travel forward and to the left, and the turn."""
        self._measured = History(REMEMBERED_SECONDS, now, self._totals)
        self._changed_to = first
        """Each reading as it was when it last changed by more than jitter."""
        self._changed_at = np.full(count, now)
        """When that was, or when the robot was last told to rest, whichever is later."""
        self._jitter = 3 * motion.pose_noise
        self.stalled_since = np.full(count, np.inf)
        """Since when a reading has stood although it should not have. That is no fault yet."""
        self._driven = np.ones(count, dtype=bool)
        """A robot that has had no command for a while may be carried, which is not measured."""
        self._disobeyed = np.zeros(count, dtype=bool)
        self._latencies = np.linspace(0, motion.longest_latency, 4)[:, None]
        self._position_error = 0.03 + 6 * motion.pose_noise

    def check(self, now: float, reading: Pose) -> Indices:
        """Take each robot's next reading, and return its `Finding`."""
        moved, turned = reading.position - self._last.position, wrap(reading.yaw - self._last.yaw)
        findings = np.where(self._jumped(now, np.abs(moved), np.abs(turned)), Finding.JUMPED, 0)
        travel = moved * unit(-(self._last.yaw + turned / 2))
        self._totals = self._totals + np.array([travel.real, travel.imag, turned]) * self._driven
        if self._may_have_made_half_a_turn(now):
            self._began_at = now  # Two yaws do not tell which way it turned, so start afresh.
        self._note_changes(now, reading)
        self._last, self._last_at = reading, now
        if now - self._checked_at < _CHECK_PERIOD:
            return findings
        self._checked_at = now
        lately = self._expected.odometer(now - self._motion.longest_latency - _WINDOWS[0], now)
        self._driven = lately.distance + lately.rotation > 0
        self._changed_at[~self._driven] = now
        self._measured.add(now, self._totals)
        # One bad reading is no fault, so the difference must show twice in a row.
        disobeyed, self._disobeyed = self._disobeyed, self._disobeys(now)
        disobeys = disobeyed & self._disobeyed
        # Which of two findings it is decides the advice.
        measured = np.abs(self._totals - self._measured.at(now - _WINDOWS[0])).sum(axis=0)
        stands = measured < _SLIP * (lately.distance + lately.rotation) / 3
        found = np.where(disobeys, Finding.DISOBEYS, Finding.NONE)
        found[self._is_frozen(now) | (disobeys & stands)] = Finding.FROZEN
        return np.where(findings, findings, found)

    def _jumped(self, now: float, distance: Array, rotation: Array) -> Mask:
        motion = self._motion
        # Someone may steer or carry the robot, but not for long without a reading.
        seconds = min(now - self._last_at, LONGEST_USUAL_GAP)
        distance = distance - _JUMP - 6 * motion.pose_noise - motion.max_speed * seconds
        rotation = rotation - _YAW_JUMP - motion.max_turn_rate * seconds
        if seconds < LONGEST_USUAL_GAP:
            return (distance > 0) | (rotation > 0)
        # After a gap in the readings, allow for the motion that was commanded during it.
        sent = self._sent_since_last_reading(now)
        return (distance > (1 + _SLIP) * sent.distance) | (rotation > (1 + _SLIP) * sent.rotation)

    def _may_have_made_half_a_turn(self, now: float) -> bool:
        """Since the last reading, going by the commands."""
        if self._motion.max_turn_rate * (now - self._last_at) <= np.pi:
            return False
        sent = self._sent_since_last_reading(now)
        return bool(((1 + _SLIP) * sent.rotation > np.pi).any())

    def _sent_since_last_reading(self, now: float) -> Odometer:
        """With the commands that may still have been on their way at that reading."""
        return self._expected.odometer(self._last_at - self._motion.longest_latency, now)

    def _note_changes(self, now: float, reading: Pose) -> None:
        position, yaw = self._changed_to
        moved, turned = np.abs(reading.position - position), np.abs(wrap(reading.yaw - yaw))
        changed = np.maximum(moved, turned) > self._jitter
        self._changed_at[changed], self.stalled_since[changed] = now, np.inf
        self._changed_to = Pose(
            np.where(changed, reading.position, position), np.where(changed, reading.yaw, yaw)
        )

    def _is_frozen(self, now: float) -> Mask:
        """True if a reading has stood although, at any latency, commands should have moved it."""
        frozen, latencies = np.zeros(len(self._changed_at), bool), self._latencies[:, 0]
        for since in np.unique(self._changed_at[self._changed_at < now - _CHECK_PERIOD]):
            sent = self._expected.odometer(since - latencies, now - latencies)
            distance = (abs(sent.travel) - sent.distance_uncertainty).min(axis=0) - 2 * self._jitter
            rotation = (abs(sent.turn) - sent.rotation_uncertainty).min(axis=0) - 2 * self._jitter
            told = (distance > _FROZEN_DISTANCE) | (rotation > _FROZEN_ROTATION)
            stalled = told & (self._changed_at == since)
            self.stalled_since[stalled] = since
            frozen |= stalled & (sent.seconds_commanded[0] > _FROZEN_TIME)
        return frozen

    def _disobeys(self, now: float) -> Mask:
        """True if, in some window, the readings fit the commands at none of the latencies tried."""
        starts = np.maximum(now - _WINDOWS, self._began_at)
        forward, left, turn = (self._totals - self._measured.at(starts)).swapaxes(0, 1)
        # Shaped (latencies, windows, robots).
        sent = self._expected.odometer(starts - self._latencies, now - self._latencies)
        # A tracked point beside the axle's centre moves when the robot turns on the spot.
        allowed = self._position_error + _SLIP * (
            sent.distance + self._motion.radius * sent.rotation
        )
        off_course = np.abs(forward + 1j * left - sent.travel) > allowed + sent.distance_uncertainty
        off_heading = np.abs(turn - sent.turn) - sent.rotation_uncertainty > _YAW_ERROR + _SLIP * (
            sent.rotation + sent.distance
        )
        told = (sent.distance[0] > 1.5 * self._position_error) | (sent.rotation[0] > _YAW_ERROR)
        return ((off_course | off_heading).all(axis=0) & told).any(axis=0)
