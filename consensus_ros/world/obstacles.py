"""Obstacles as discs: where they stand in the world, and as each robot sees them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.world.plane import Points

FAR = 1e6
"""The offset of an obstacle that is not sensed. It keeps every robot's row of one length."""


class Obstacles(NamedTuple):
    """Discs around each robot, shaped (robots, obstacles)."""

    offsets: Points
    """From the robot to each centre, along the world's axes."""
    radii: Array | float

    def seen_from(self, moved: Points) -> "Obstacles":
        """As they lie once each robot has moved so."""
        return Obstacles(self.offsets - moved[:, None], self.radii)


def merge(parts: Sequence[Obstacles]) -> Obstacles:
    if len(parts) == 1:
        return parts[0]
    radii = [np.broadcast_to(part.radii, part.offsets.shape) for part in parts]
    return Obstacles(np.hstack([part.offsets for part in parts]), np.hstack(radii))


class Discs(NamedTuple):
    """Obstacles that stand in the world."""

    centres: Points
    radii: Array

    def gaps(self, positions: Points, radius: float) -> Array:
        """From each body to the nearest disc; infinite without any."""
        distances = np.abs(self.centres - positions[..., None]) - self.radii
        return distances.min(axis=-1, initial=np.inf) - radius

    def near(self, positions: Points, sensing_range: float) -> Obstacles:
        """For each robot, the discs whose edge is within range."""
        offsets = self.centres - positions[:, None]
        return Obstacles(
            np.where(np.abs(offsets) - self.radii <= sensing_range, offsets, FAR), self.radii
        )


NO_DISCS = Discs(np.zeros(0, dtype=complex), np.zeros(0))
