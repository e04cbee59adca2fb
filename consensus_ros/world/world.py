"""All that stands still in a robot's way: listed discs, and the walls of a map."""

from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.world.obstacles import NO_DISCS, Discs, Obstacles, merge
from consensus_ros.world.plane import Points, dot
from consensus_ros.world.walls import Walls


class World(NamedTuple):
    discs: Discs = NO_DISCS
    walls: Walls | None = None

    @property
    def is_empty(self) -> bool:
        return self.walls is None and not len(self.discs.radii)

    def gaps(self, positions: Points, radius: float) -> Array:
        """From each body to the nearest disc or wall; infinite without any."""
        gaps = self.discs.gaps(positions, radius)
        if self.walls is None:
            return gaps
        return np.minimum(gaps, self.walls.distances(positions) - radius)

    def near(self, positions: Points, sensing_range: float) -> Obstacles:
        """What is within range of each robot. A wall is the circles round some of its cells."""
        parts = [self.discs.near(positions, sensing_range)]
        if self.walls is not None:
            cells = self.walls.cells_near(positions, sensing_range)
            parts.append(Obstacles(cells - positions[:, None], self.walls.cell_radius))
        return merge(parts)

    def cast(self, origins: Points, directions: Points, robots: Obstacles, reach: float) -> Array:
        """To the first robot, disc or wall along each origin's row of rays; else infinite."""
        offsets, radii = merge([robots, self.discs.near(origins, np.inf)])
        along = dot(directions[..., None], offsets[:, None])
        # The square of half the chord that the ray's line cuts from each disc.
        depth = along**2 - (np.abs(offsets) ** 2 - np.square(radii))[:, None]
        hits = np.where((along > 0) & (depth >= 0), along - np.sqrt(np.maximum(depth, 0)), np.inf)
        ranges = np.maximum(hits.min(axis=-1, initial=np.inf), 0)
        if self.walls is None:
            return ranges
        return np.minimum(ranges, self.walls.cast(origins, directions, reach))
