"""How a robot should have moved, going by the commands that it was sent."""

from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.history import History
from consensus_ros.motion.kinematics import Pose, Velocity
from consensus_ros.motion.settings import Motion
from consensus_ros.world.plane import Points

REMEMBERED_SECONDS = 10.0
_SHORTEST_BASE_TIMEOUT = 0.15
"""Seconds after which a base may drop a command that has not been repeated."""


class Odometer(NamedTuple):
    """Sums over time of a velocity in the robot's own frame, and of its size."""

    travel: Points
    turn: Array
    distance: Array
    rotation: Array
    distance_uncertainty: Array
    rotation_uncertainty: Array
    """By how much a base with more acceleration than declared may differ from these,
    or one that timed out while this process was stalled."""
    seconds_commanded: Array
    """The time for which the base had a fresh command. A stall of this process does not count."""


class ExpectedMotion(Batched):
    """Drives a model of the base that has no latency. The real one does the same, but later."""

    per_trial = along(-1, "velocity", "_command", "_pose", "_totals", "_history")

    def __init__(self, motion: Motion, count: int, now: float) -> None:
        self._motion = motion
        self.velocity = self._command = Velocity.zero(count)
        """What the base will be doing when the next command reaches it."""
        self._commanded_at = now
        self._pose = Pose(np.zeros(count, dtype=complex), np.zeros(count))
        self._totals = np.zeros((7, count))
        """Travel forward and to the left, and then the fields of `Odometer` from `distance` on."""
        span = REMEMBERED_SECONDS + motion.longest_latency
        self._history = History(span, now, np.zeros((3 + len(self._totals), count)))
        """The pose as x, y and yaw, and then the totals."""

    def advance_to(self, now: float) -> None:
        duration = now - self._history.last_time
        if duration <= 0:
            return
        self.velocity = linear, turn = self._motion.respond(self.velocity, self._command, duration)
        self._pose = position, yaw = self._pose.advance(self.velocity, duration)
        behind = abs(self._command.linear - linear), abs(self._command.turn - turn)
        overdue = min(max(now - self._commanded_at - _SHORTEST_BASE_TIMEOUT, 0), duration)
        if overdue:
            share = overdue / duration
            behind = behind[0] + share * abs(linear), behind[1] + share * abs(turn)
        rates = linear.real, linear.imag, abs(linear), abs(turn), *behind
        self._totals[:-1] += duration * np.array(rates)
        self._totals[-1] += duration - overdue  # That is `seconds_commanded`.
        self._history.add(now, [position.real, position.imag, yaw, *self._totals])

    def note(self, now: float, command: Velocity) -> None:
        self.advance_to(now)
        self._command, self._commanded_at = command, now

    def between(self, start: float, end: float) -> Pose:
        """The motion from the commands that were sent between two times, in the robot's frame."""
        before, after = (
            Pose(x + 1j * y, yaw) for x, y, yaw in self._history.at(np.array([start, end]))[:, :3]
        )
        return after.seen_from(before)

    def odometer(self, start: Array | float, end: Array | float) -> Odometer:
        """The totals of the commands that were sent between two times, or arrays of times."""
        change = self._history.at(end) - self._history.at(start)
        turn, forward, left, *sizes = (change[..., row, :] for row in range(2, change.shape[-2]))
        return Odometer(forward + 1j * left, turn, *sizes)
