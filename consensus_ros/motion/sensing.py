"""What a robot senses around itself. Nothing here comes from the consensus channel."""

from functools import cache
from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array, Indices
from consensus_ros.motion.kinematics import Points, Pose, as_rows, unit

_FAR = 1e6
_MOST_NEIGHBOURS = 18
"""Two full rings of discs around a robot. Any further robot is hidden behind them."""


class Obstacles(NamedTuple):
    """Discs around each robot, shaped (robots, obstacles)."""

    offsets: Points
    """From the robot to each centre, along the world's axes."""
    radii: Array | float

    def within(self, sensing_range: float) -> "Obstacles":
        """With every disc whose centre is out of range moved far away."""
        return Obstacles(
            np.where(abs(self.offsets) <= sensing_range, self.offsets, _FAR), self.radii
        )


class Discs(NamedTuple):
    """Obstacles that stand in the world."""

    centres: Points
    radii: Array

    def gaps(self, positions: Points, radius: float) -> Array:
        """From each body to the nearest disc; infinite without any."""
        distances = np.abs(self.centres - positions[..., None]) - self.radii
        return distances.min(axis=-1, initial=np.inf) - radius

    def beside(self, others: Obstacles, positions: Points, sensing_range: float) -> Obstacles:
        """`others`, and for each robot those discs whose edge is within range."""
        if not len(self.radii):
            return others
        offsets = self.centres - positions[:, None]
        offsets = np.where(np.abs(offsets) - self.radii <= sensing_range, offsets, _FAR)
        radii = (
            np.broadcast_to(others.radii, others.offsets.shape),
            np.broadcast_to(self.radii, offsets.shape),
        )
        return Obstacles(np.hstack([others.offsets, offsets]), np.hstack(radii))


def nearest_neighbours(positions: Points) -> Indices:
    """For positions shaped (trials, robots), the flat indices of each robot's nearest others."""
    trials, size = positions.shape
    if size <= _MOST_NEIGHBOURS + 2:
        return _all_others(trials, size)
    from scipy.spatial import cKDTree

    nearest = [
        cKDTree(rows).query(rows, _MOST_NEIGHBOURS + 1)[1][:, 1:] + trial * size
        for trial, rows in enumerate(as_rows(positions))
    ]
    return np.concatenate(nearest)


@cache
def _all_others(trials: int, size: int) -> Indices:
    others = (np.arange(size)[:, None] + np.arange(1, size)) % size
    return (others + size * np.arange(trials)[:, None, None]).reshape(-1, size - 1)


def scan_points(
    scanner: Pose, ranges: Array, angles: Array, valid: tuple[float, float], sensing_range: float
) -> Points:
    """The world positions of a laser scan's returns.

    Following REP 117, -inf is something too close to measure. Other readings outside `valid` are
    left out: drivers send +inf, NaN or zero where nothing is in view.
    """
    nearest = max(valid[0], 1e-3)
    ranges = np.where(np.isneginf(ranges), nearest, ranges)
    hit = (ranges >= nearest) & (ranges < valid[1]) & (ranges <= sensing_range)
    return scanner.position + ranges[hit] * unit(angles[hit] + scanner.yaw)
