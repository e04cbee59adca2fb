"""Poses and velocities in the plane."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.model.arrays import Array, Mask
from consensus_ros.world.plane import Points, as_points, unit, wrap

MOTION_STEP = 0.05
"""The longest time between two velocity commands."""


class Velocity(NamedTuple):
    linear: Points
    """Forward + i left, in the robot's own frame."""
    turn: Array

    @classmethod
    def zero(cls, count: int) -> Velocity:
        return cls(np.zeros(count, dtype=complex), np.zeros(count))


class Goals(NamedTuple):
    position: Points
    """Where each robot should be now; NaN tells it to stop."""
    velocity: Points

    def after(self, seconds: float) -> Goals:
        return Goals(self.position + seconds * self.velocity, self.velocity)


class Pose(NamedTuple):
    position: Points
    yaw: Array

    @classmethod
    def of(cls, rows: ArrayLike) -> Pose:
        """From one (x, y, yaw), or from rows of them."""
        table = np.atleast_2d(np.asarray(rows, dtype=float))
        return cls(as_points(table), table[:, 2])

    def rows(self) -> Array:
        return np.column_stack([self.position.real, self.position.imag, wrap(self.yaw)])

    def then(self, relative: Pose) -> Pose:
        """Where one is after moving by `relative`, which is given in this pose's own frame."""
        return Pose(self.position + unit(self.yaw) * relative.position, self.yaw + relative.yaw)

    def seen_from(self, frame: Pose) -> Pose:
        """This pose in the frame of another."""
        return Pose(unit(-frame.yaw) * (self.position - frame.position), self.yaw - frame.yaw)

    def where(self, robots: Mask, others: Pose) -> Pose:
        """These poses for the chosen robots, and the `others` for the rest."""
        position = np.where(robots, self.position, others.position)
        return Pose(position, np.where(robots, self.yaw, others.yaw))

    def inverse(self) -> Pose:
        return Pose(-unit(-self.yaw) * self.position, -self.yaw)

    def advance(self, velocity: Velocity, duration: float) -> Pose:
        """Keep a velocity exactly: along an arc, or a line where the turn rate is zero."""
        half_turn = velocity.turn * (duration / 2)
        chord = velocity.linear * (duration * np.sinc(half_turn / np.pi))
        return Pose(self.position + unit(self.yaw + half_turn) * chord, self.yaw + 2 * half_turn)
