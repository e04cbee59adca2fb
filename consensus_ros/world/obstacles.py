"""Obstacles as discs: where they stand in the world, and as each robot sees them."""

from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.world.plane import Points

_FAR = 1e6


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
