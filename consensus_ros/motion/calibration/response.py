"""How a base answered one command: how much, how late, and as seen by what tracker."""

import cmath
from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.motion.kinematics import Pose

_AT_REST = 0.4
"""Seconds at each end of a move, over which readings are averaged."""


class Move(NamedTuple):
    """From rest to rest."""

    commands: Array
    """Rows of a time, a speed and a turn rate."""
    readings: Array
    """Rows of a time of arrival, x, y and yaw."""

    @property
    def before(self) -> Pose:
        return self._mean(self.readings[:, 0] <= self.readings[0, 0] + _AT_REST)

    @property
    def after(self) -> Pose:
        return self._mean(self.readings[:, 0] >= self.readings[-1, 0] - _AT_REST)

    @property
    def travel(self) -> complex:
        """In the frame that the readings had before."""
        return complex(self.after.seen_from(self.before).position[0])

    @property
    def turn(self) -> float:
        return float(self.after.yaw[0] - self.before.yaw[0])

    @property
    def told_distance(self) -> float:
        return float(self._told_so_far()[-1, 0])

    @property
    def told_angle(self) -> float:
        return float(self._told_so_far()[-1, 1])

    def latency(self, of_the_turn: bool) -> float:
        """The area between the shares that were told and done. Noise and a gain do not move it."""
        times, x, y, yaws = self.readings.T
        if of_the_turn:
            done = (np.unwrap(yaws) - self.before.yaw) / self.turn
        else:
            whole = self.after.position - self.before.position
            done = ((x + 1j * y - self.before.position) / whole).real
        told = self._told_so_far()[:, int(of_the_turn)]
        behind = np.interp(times, self.commands[:, 0], told / told[-1]) - done
        return max(float(np.sum((behind[1:] + behind[:-1]) / 2 * np.diff(times))), 0.0)

    def _told_so_far(self) -> Array:
        steps = self.commands[:-1, 1:] * np.diff(self.commands[:, 0])[:, None]
        return np.vstack([np.zeros(2), steps.cumsum(axis=0)])

    def _mean(self, chosen: np.ndarray) -> Pose:
        _, x, y, yaws = self.readings.T
        return Pose.of([x[chosen].mean(), y[chosen].mean(), np.unwrap(yaws)[chosen].mean()])


def tracked_frame(turn: Move, drive: Move) -> Pose:
    """The pose on the robot of the frame that its readings are of.

    The drive shows which way the robot faces, and the turn how far the point lies from the axle.
    """
    yaw = -cmath.phase(drive.travel)
    lever = turn.travel * cmath.rect(1, yaw) / (cmath.rect(1, turn.turn) - 1)
    return Pose(np.array([lever]), np.array([yaw]))
