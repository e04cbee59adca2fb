"""Whether a robot's readings fit the commands that it was sent. Their frame does not matter."""

from enum import IntEnum

import numpy as np

from consensus_ros.model.arrays import Array, Indices, Mask
from consensus_ros.motion.expected_motion import REMEMBERED_SECONDS, ExpectedMotion
from consensus_ros.motion.history import History
from consensus_ros.motion.kinematics import Pose, unit, wrap
from consensus_ros.motion.vehicle import Vehicle

_CHECK_PERIOD = 0.09
_WINDOWS = np.array([0.6, 1.2, 3.0, REMEMBERED_SECONDS])
"""Seconds. A short one finds a fault of a fast robot soon, and a long one that of a slow robot."""
_SLIP = 0.5
"""The share of the commanded motion by which the measured one may differ."""
_LONGEST_USUAL_GAP = 0.25
_JUMP, _YAW_JUMP = 0.1, 0.5
_FROZEN_DISTANCE, _FROZEN_ROTATION = 0.03, 0.3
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


class MotionChecks:
    def __init__(self, vehicle: Vehicle, expected: ExpectedMotion, now: float, first: Pose) -> None:
        self._vehicle, self._expected = vehicle, expected
        self._last, self._last_at, self._checked_at, self._began_at = first, now, now, now
        count = len(first.yaw)
        self._totals = np.zeros((3, count))
        """Measured travel forward and to the left, and the turn."""
        self._measured = History(REMEMBERED_SECONDS, now, self._totals)
        self._changed_at = np.full(count, now)
        self._driven = np.ones(count, dtype=bool)
        """A robot that has had no command for a while may be carried, which is not measured."""
        self._disobeyed = np.zeros(count, dtype=bool)
        self._latencies = np.linspace(0, vehicle.longest_latency, 4)[:, None]
        self._position_error = 0.03 + 6 * vehicle.pose_noise

    def check(self, now: float, reading: Pose) -> Indices:
        """Take each robot's next reading, and return its `Finding`."""
        moved, turned = reading.position - self._last.position, wrap(reading.yaw - self._last.yaw)
        findings = np.where(self._jumped(now, np.abs(moved), np.abs(turned)), Finding.JUMPED, 0)
        travel = moved * unit(-(self._last.yaw + turned / 2))
        self._totals = self._totals + np.array([travel.real, travel.imag, turned]) * self._driven
        self._changed_at[(moved != 0) | (turned != 0)] = now
        self._last, self._last_at = reading, now
        if now - self._checked_at < _CHECK_PERIOD:
            return findings
        self._checked_at = now
        lately = self._expected.odometer(now - self._vehicle.longest_latency - _WINDOWS[0], now)
        self._driven = lately.distance + lately.rotation > 0
        self._measured.add(now, self._totals)
        # One bad reading is no fault, so the difference must show twice in a row.
        disobeyed, self._disobeyed = self._disobeyed, self._disobeys(now)
        return np.select(
            [findings > 0, self._is_frozen(now), disobeyed & self._disobeyed],
            [findings, Finding.FROZEN, Finding.DISOBEYS],
        )

    def keep(self, robots: Indices) -> None:
        self._last, self._totals = self._last.select(robots), self._totals[:, robots]
        self._changed_at, self._disobeyed = self._changed_at[robots], self._disobeyed[robots]
        self._driven = self._driven[robots]
        self._measured.keep(robots)

    def _jumped(self, now: float, distance: Array, rotation: Array) -> Mask:
        vehicle = self._vehicle
        # Someone may steer or carry the robot, but not for long without a reading.
        seconds = min(now - self._last_at, _LONGEST_USUAL_GAP)
        distance = distance - _JUMP - 6 * vehicle.pose_noise - vehicle.max_speed * seconds
        rotation = rotation - _YAW_JUMP - vehicle.max_turn_rate * seconds
        if seconds < _LONGEST_USUAL_GAP:
            return (distance > 0) | (rotation > 0)
        sent = self._expected.odometer(self._last_at - vehicle.longest_latency, now)
        return (distance > (1 + _SLIP) * sent.distance) | (rotation > (1 + _SLIP) * sent.rotation)

    def _is_frozen(self, now: float) -> Mask:
        """The very same reading, through commands that even the slowest base has had by now."""
        frozen, delivered = (
            np.zeros(len(self._changed_at), bool),
            now - self._vehicle.longest_latency,
        )
        robots = np.flatnonzero(self._changed_at < delivered)
        for since in np.unique(self._changed_at[robots]):
            sent = self._expected.odometer(since, delivered)
            told = sent.distance - sent.distance_in_doubt > _FROZEN_DISTANCE
            told |= sent.rotation - sent.rotation_in_doubt > _FROZEN_ROTATION
            frozen |= told & (self._changed_at == since)
        return frozen

    def _disobeys(self, now: float) -> Mask:
        """Whether in some window no latency at all makes the commands explain the readings."""
        starts = np.maximum(now - _WINDOWS, self._began_at)
        forward, left, turn = (self._totals - self._measured.at(starts)).swapaxes(0, 1)
        # Shaped (latencies, windows, robots).
        sent = self._expected.odometer(starts - self._latencies, now - self._latencies)
        # A tracked point beside the axle's centre moves when the robot turns on the spot.
        allowed = self._position_error + _SLIP * (
            sent.distance + self._vehicle.radius * sent.rotation
        )
        off_course = np.abs(forward + 1j * left - sent.travel) > allowed + sent.distance_in_doubt
        off_heading = np.abs(turn - sent.turn) - sent.rotation_in_doubt > _YAW_ERROR + _SLIP * (
            sent.rotation + sent.distance
        )
        told = (sent.distance[0] > 1.5 * self._position_error) | (sent.rotation[0] > _YAW_ERROR)
        return ((off_course | off_heading).all(axis=0) & told).any(axis=0)
