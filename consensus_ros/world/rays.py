"""How far a ray gets in the plane."""

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.world.arena import TOWARD_WALLS, Arena
from consensus_ros.world.obstacles import Obstacles
from consensus_ros.world.plane import Points, dot


def cast(origins: Points, directions: Points, discs: Obstacles, arena: Arena | None) -> Array:
    """To the first disc or wall along each robot's row of `directions`; infinite without any.

    `discs` are as seen from the `origins`.
    """
    along = dot(directions[..., None], discs.offsets[:, None])
    # The square of half the chord that the ray's line cuts from each disc.
    depth = along**2 - (np.abs(discs.offsets) ** 2 - np.square(discs.radii))[:, None]
    hits = np.where((along > 0) & (depth >= 0), along - np.sqrt(np.maximum(depth, 0)), np.inf)
    ranges = hits.min(axis=-1, initial=np.inf)
    if arena is not None:
        closing = np.maximum(dot(directions[..., None], TOWARD_WALLS), 1e-12)
        ranges = np.minimum(ranges, (arena.distances(origins)[:, None] / closing).min(axis=-1))
    return np.maximum(ranges, 0)
