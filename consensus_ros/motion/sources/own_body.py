"""Which of a scanner's returns are the robot's own posts and cables."""

import numpy as np

from consensus_ros.model.arrays import Indices, Mask
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.settings import Motion
from consensus_ros.world.plane import Points, sector_of

_RANGE_ERROR = 0.015
_SECTORS = 72


class OwnBody(Batched):
    """A preset knows its outline. Any other robot owns what it sees within its radius at first."""

    per_trial = along(0, "_extents")

    def __init__(self, motion: Motion, count: int) -> None:
        self._outline, self._radius = motion.outline, motion.radius
        self._extents = np.full((count, _SECTORS), -np.inf)
        """How far from its centre each robot has seen itself, by bearing."""

    def learn(self, points: Points) -> None:
        """From returns in the robot's frame, while it has not yet driven anywhere."""
        if self._outline is None:
            robots, rays = np.nonzero(np.abs(points) < self._radius)
            own = points[robots, rays]
            for side in (-1, 0, 1):  # The edge of a post flickers.
                sectors = (_sectors(own) + side) % _SECTORS
                np.maximum.at(self._extents, (robots, sectors), np.abs(own))

    def claims(self, points: Points) -> Mask:
        if self._outline is not None:
            return self._outline.distances(points) <= _RANGE_ERROR
        extents = np.take_along_axis(self._extents, _sectors(points), axis=1)
        return np.abs(points) <= extents + _RANGE_ERROR


def _sectors(points: Points) -> Indices:
    return sector_of(np.angle(np.nan_to_num(points)), _SECTORS)
