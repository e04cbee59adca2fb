"""Poses and velocities in the plane."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from consensus_ros.model.arrays import Array, Indices

Points = NDArray[np.complex128]

MOTION_STEP = 0.05
"""The longest time between two velocity commands."""


def wrap(angles: Array) -> Array:
    """The same directions, in [-π, π)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def unit(angles: Array) -> Points:
    return np.exp(1j * angles)


def dot(one: Points, other: Points) -> Array:
    return one.real * other.real + one.imag * other.imag


def as_points(rows: ArrayLike) -> Points:
    """From x and y along the last axis."""
    rows = np.asarray(rows, dtype=float)
    return rows[..., 0] + 1j * rows[..., 1]


def as_rows(points: Points) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def shorten(vectors: Points, longest: Array | float) -> Points:
    """The same directions, and no longer than `longest`."""
    return vectors * np.minimum(1, longest / np.maximum(np.abs(vectors), 1e-12))


class Velocity(NamedTuple):
    linear: Points
    """Forward + i left, in the robot's own frame."""
    turn: Array

    @classmethod
    def zero(cls, count: int) -> Velocity:
        return cls(np.zeros(count, dtype=complex), np.zeros(count))

    def select(self, robots: Indices) -> Velocity:
        return Velocity(self.linear[robots], self.turn[robots])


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

    def select(self, robots: Indices) -> Pose:
        return Pose(self.position[robots], self.yaw[robots])

    def then(self, relative: Pose) -> Pose:
        """Where one is after moving by `relative`, which is given in this pose's own frame."""
        return Pose(self.position + unit(self.yaw) * relative.position, self.yaw + relative.yaw)

    def seen_from(self, frame: Pose) -> Pose:
        """This pose in the frame of another."""
        return Pose(unit(-frame.yaw) * (self.position - frame.position), self.yaw - frame.yaw)

    def inverse(self) -> Pose:
        return Pose(-unit(-self.yaw) * self.position, -self.yaw)

    def advance(self, velocity: Velocity, duration: float) -> Pose:
        """Keep a velocity exactly: along an arc, or a line where the turn rate is zero."""
        half_turn = velocity.turn * (duration / 2)
        chord = velocity.linear * (duration * np.sinc(half_turn / np.pi))
        return Pose(self.position + unit(self.yaw + half_turn) * chord, self.yaw + 2 * half_turn)
