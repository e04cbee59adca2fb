"""How near bodies come to each other, and to what stands in the world."""

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.world.neighbours import nearest_neighbours
from consensus_ros.world.plane import Points
from consensus_ros.world.world import World


def smallest_gaps(positions: Points, radius: float, world: World) -> Array:
    """For each row of `positions`, which holds a whole fleet. Negative where bodies overlap."""
    offsets = positions.ravel()[nearest_neighbours(positions)] - positions.reshape(-1, 1)
    gaps = np.abs(offsets).reshape(len(positions), -1).min(axis=1) - 2 * radius
    if not world.is_empty:
        gaps = np.minimum(gaps, world.gaps(positions, radius).min(axis=1))
    return gaps
