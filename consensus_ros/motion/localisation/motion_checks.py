"""Whether a robot's readings fit the commands that it was sent. Their frame does not matter."""

from enum import IntEnum

import numpy as np

from consensus_ros.model.arrays import Array, Indices, Mask
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.expected_motion import REMEMBERED_SECONDS, ExpectedMotion
from consensus_ros.motion.history import History
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.settings import Motion
from consensus_ros.world.plane import unit, wrap

_CHECK_PERIOD = 0.09
_WINDOWS = np.array([0.6, 1.2, 3.0, REMEMBERED_SECONDS])
"""Seconds. A short one finds a fault of a fast robot soon, and a long one that of a slow robot."""
SLIP = 0.5
"""The share of the commanded motion by which the measured one may differ."""
_FROZEN_DISTANCE, _FROZEN_ROTATION, _FROZEN_TIME = 0.03, 0.3, 0.45
_YAW_ERROR, _ALIGNED = 0.25, 0.5


class Finding(IntEnum):
    NONE = 0
    JUMPED = 1
    FROZEN = 2
    DISOBEYS = 3

    @property
    def text(self) -> str:
        return _TEXTS[self]


_TEXTS = {
    Finding.JUMPED: "its pose jumped farther than it can have driven; on odometry most likely its "
    "base restarted; else the tracker swapped two robots, or it was carried, or its SLAM closed a "
    "loop, which motion.base.largest_snap allows",
    Finding.FROZEN: "its pose does not change although it is told to move, or hardly; most likely "
    "a multiplexer, a safety stop or a collision monitor holds the base, or its motors are off, or "
    "the tracker has lost it, or motion.min_speed is too low",
    Finding.DISOBEYS: "it does not move as it is told to; most likely a reflex, a collision "
    "monitor or a person overrides it, or motion.latency is too short, or motion.base.pose_mount "
    "or up_axis is wrong, which `consensus-ros check --drive` measures",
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
        "_judged_from",
        "least_share",
        "knows_its_heading",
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
        self._judged_from = np.full(count, -np.inf)
        self.least_share = np.ones(count)
        """Of its commands, a base that is known to be slowed down may carry out so little."""
        self.knows_its_heading = np.zeros(count, dtype=bool)
        """Whether each robot has been seen to drive the way that its pose says it faces."""
        self._latencies = np.linspace(0, motion.longest_latency, 4)[:, None]
        self._position_error = 0.03 + 6 * motion.pose_noise

    def check(self, now: float, reading: Pose) -> Indices:
        """Take each robot's next reading, and return its `Finding`."""
        moved, turned = reading.position - self._last.position, wrap(reading.yaw - self._last.yaw)
        travel = moved * unit(-(self._last.yaw + turned / 2))
        self._totals = self._totals + np.array([travel.real, travel.imag, turned]) * self._driven
        if self._may_have_made_half_a_turn(now):
            self._began_at = now  # Two yaws do not tell which way it turned, so start afresh.
        self._note_changes(now, reading)
        self._last, self._last_at = reading, now
        if now - self._checked_at < _CHECK_PERIOD:
            return np.zeros(len(turned), dtype=int)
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
        stands = measured < SLIP * (lately.distance + lately.rotation) / 3
        findings = np.where(disobeys, Finding.DISOBEYS, Finding.NONE)
        findings[self._is_frozen(now) | (disobeys & stands)] = Finding.FROZEN
        return findings

    def forgive(self, robots: Mask) -> None:
        """What these robots have done so far is not held against them."""
        self._judged_from = np.where(robots, self._last_at, self._judged_from)
        self._disobeyed = self._disobeyed & ~robots

    def _may_have_made_half_a_turn(self, now: float) -> bool:
        """Since the last reading, going by the commands."""
        if self._motion.max_turn_rate * (now - self._last_at) <= np.pi:
            return False
        sent = self._expected.odometer(self._last_at - self._motion.longest_latency, now)
        return bool(((1 + SLIP) * sent.rotation > np.pi).any())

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
            distance = (abs(sent.travel) - sent.distance_uncertainty).min(axis=0) * self.least_share
            rotation = (abs(sent.turn) - sent.rotation_uncertainty).min(axis=0) * self.least_share
            jitter = 2 * self._jitter
            told = (distance - jitter > _FROZEN_DISTANCE) | (rotation - jitter > _FROZEN_ROTATION)
            stalled = told & (self._changed_at == since)
            self.stalled_since[stalled] = np.minimum(self.stalled_since[stalled], since)
            frozen |= stalled & (sent.seconds_commanded[0] > _FROZEN_TIME)
        return frozen

    def _disobeys(self, now: float) -> Mask:
        """True if, in some window, the readings fit the commands at none of the latencies tried."""
        starts = np.maximum(now - _WINDOWS, self._began_at)
        forward, left, turn = (self._totals - self._measured.at(starts)).swapaxes(0, 1)
        # Shaped (latencies, windows, robots).
        sent = self._expected.odometer(starts - self._latencies, now - self._latencies)
        travel, error = forward + 1j * left, self._position_error
        share = _share(travel, sent.travel, self.least_share)
        turn_share = _share(turn, sent.turn, self.least_share)
        # A tracked point beside the axle's centre moves when the robot turns on the spot.
        allowed = error + SLIP * (share * sent.distance + self._motion.radius * sent.rotation)
        off_course = np.abs(travel - share * sent.travel) > allowed + sent.distance_uncertainty
        allowed = _YAW_ERROR + SLIP * (turn_share * sent.rotation + sent.distance)
        off_heading = np.abs(turn - turn_share * sent.turn) > allowed + sent.rotation_uncertainty
        told = (sent.distance[0] > 1.5 * error) | (sent.rotation[0] > _YAW_ERROR)
        told &= starts[:, None] >= self._judged_from
        if not self.knows_its_heading.all():
            is_aligned = np.abs(np.angle(travel * sent.travel[0].conj())) < _ALIGNED
            is_far = np.minimum(np.abs(travel), np.abs(sent.travel[0])) > 1.5 * error
            self.knows_its_heading = self.knows_its_heading | (is_aligned & is_far).any(axis=0)
        return ((off_course | off_heading).all(axis=0) & told).any(axis=0)


def _share(done: np.ndarray, told: np.ndarray, least: Array) -> Array | float:
    """The share of what was told that is nearest to what was done, from `least` to all."""
    if (least == 1).all():
        return 1.0
    return ((done * told.conj()).real / np.maximum(np.abs(told) ** 2, 1e-12)).clip(least, 1)
