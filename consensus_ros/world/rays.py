"""How far a ray gets in the plane."""

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.world.obstacles import Discs, Obstacles, merge
from consensus_ros.world.plane import Points, dot


def cast(origins: Points, directions: Points, robots: Points, radius: float, discs: Discs) -> Array:
    """To the first robot or disc along each origin's row of `directions`; infinite without any.

    `robots` has a row of positions for each origin.
    """
    offsets, radii = merge(
        [Obstacles(robots - origins[:, None], radius), discs.near(origins, np.inf)]
    )
    along = dot(directions[..., None], offsets[:, None])
    # The square of half the chord that the ray's line cuts from each disc.
    depth = along**2 - (np.abs(offsets) ** 2 - np.square(radii))[:, None]
    hits = np.where((along > 0) & (depth >= 0), along - np.sqrt(np.maximum(depth, 0)), np.inf)
    return np.maximum(hits.min(axis=-1, initial=np.inf), 0)
