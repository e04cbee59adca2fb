"""Keeping out readings that lie farther from the last than a robot can have gone."""

import numpy as np

from consensus_ros.model.arrays import Array, Mask, chosen
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.expected_motion import ExpectedMotion
from consensus_ros.motion.kinematics import MOTION_STEP, Pose
from consensus_ros.motion.localisation.first_sight import UNNOTICED_TURN
from consensus_ros.motion.localisation.motion_checks import SLIP
from consensus_ros.motion.settings import Motion
from consensus_ros.world.plane import wrap

_JUMP, _YAW_JUMP = 0.1, 0.5
_LONGEST_USUAL_GAP = 0.25
_LONGEST_GLITCH = 0.09
"""Seconds. Bad readings for no longer than this are dropped without a word."""


class JumpGate(Batched):
    """After a jump it holds the last good reading, until the readings come back to that."""

    per_trial = along(-1, "accepted", "snapped", "_last", "_held_since")

    def __init__(
        self,
        motion: Motion,
        expected: ExpectedMotion,
        time: float,
        first: Pose,
        largest_snap: float,
    ) -> None:
        """A pose may snap by `largest_snap`, as a SLAM's does when it closes a loop."""
        self._motion, self._expected, self._largest_snap = motion, expected, largest_snap
        self.accepted = self._last = first
        self._time, self._held_since = time, np.full(len(first.yaw), np.inf)
        self.snapped = np.zeros(len(first.yaw), dtype=bool)

    @property
    def jumped(self) -> Mask:
        """Whose readings have stayed away for more than a glitch."""
        return self._time - self._held_since > _LONGEST_GLITCH

    def take(self, time: float, reading: Pose, is_odometry: bool, stalled_since: Array) -> None:
        """A reading that has stalled may catch up at once with the commands since then."""
        gap, is_held = time - self._time, self._held_since < np.inf
        # After a gap in the readings, allow for the motion that was commanded during it.
        unseen_since = np.where(is_held, np.inf, stalled_since)
        if gap >= _LONGEST_USUAL_GAP:
            unseen_since = np.minimum(unseen_since, self._time)
        stepped = self._is_jump(self._last, reading, time, unseen_since)
        hold = stepped | self._is_back_at_zero(reading, time) if is_odometry else stepped
        self.snapped = np.zeros_like(is_held)
        if is_held.any():
            since = np.where(stepped, self._held_since, np.inf)
            # Without a step back, only the very next reading can show that one was a stray.
            may_be_back = stepped | ((self._held_since == self._time) & (not is_odometry))
            is_back = may_be_back & ~self._is_jump(self.accepted, reading, time, since)
            self.snapped = is_held & ~is_back & ~stepped & self._is_a_snap(reading)
            hold = np.where(is_held, ~is_back & ~self.snapped, hold)
        self._held_since = np.where(hold, np.minimum(self._held_since, time), np.inf)
        self.accepted = self.accepted.where(hold, reading) if hold.any() else reading
        self._last, self._time = reading, time

    def give_in(self, robots: Mask) -> None:
        """Take these robots' last readings as they are."""
        self.accepted = self._last.where(robots, self.accepted)
        self._held_since = np.where(robots, np.inf, self._held_since)

    def _is_jump(self, before: Pose, after: Pose, time: float, unseen_since: Array) -> Mask:
        motion = self._motion
        # Someone may steer or carry the robot, but not for long without a reading.
        seconds = min(time - self._time, _LONGEST_USUAL_GAP)
        distance = np.abs(after.position - before.position) - _JUMP - 6 * motion.pose_noise
        distance -= motion.max_speed * seconds
        rotation = np.abs(wrap(after.yaw - before.yaw)) - _YAW_JUMP - motion.max_turn_rate * seconds
        is_jump = (distance > 0) | (rotation > 0)
        for robot in chosen(is_jump & (unseen_since < np.inf)):
            sent = self._expected.odometer(unseen_since[robot] - motion.longest_latency, time)
            is_far = distance[robot] > (1 + SLIP) * sent.distance[robot]
            is_jump[robot] = is_far or rotation[robot] > (1 + SLIP) * sent.rotation[robot]
        return is_jump

    def _is_a_snap(self, reading: Pose) -> Mask:
        position, yaw = self.accepted
        turned = np.abs(wrap(reading.yaw - yaw))
        driven = self._motion.max_speed * _LONGEST_USUAL_GAP
        is_near = np.abs(reading.position - position) <= self._largest_snap + driven
        return is_near & (turned <= _YAW_JUMP) & (self._largest_snap > 0)

    def _is_back_at_zero(self, reading: Pose, time: float) -> Mask:
        """A base that restarts near its mark jumps too little for the general check."""
        motion, (position, yaw) = self._motion, self._last
        at_zero = np.maximum(*map(np.abs, reading)) <= 0.01 + 2 * motion.pose_noise
        if not at_zero.any():
            return at_zero
        far = np.abs(position) > 0.03 + 6 * motion.pose_noise + motion.max_speed * MOTION_STEP
        # Between two usual readings someone else may have turned it, but not through a long gap.
        gap = time - self._time
        by_others = motion.max_turn_rate * gap if gap < _LONGEST_USUAL_GAP else 0
        by_us = self._expected.odometer(self._time - motion.longest_latency, time).rotation
        allowed = UNNOTICED_TURN + 4 * motion.pose_noise + np.maximum(by_others, by_us)
        return at_zero & (far | (np.abs(wrap(yaw)) > allowed))
