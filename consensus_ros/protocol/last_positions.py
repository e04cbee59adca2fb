"""What the channel knows of robots that drive: where each was last seen, and their closest call."""

import math

import numpy as np

from consensus_ros.scenario.swarm import Swarm
from consensus_ros.world.plane import as_points

_SAME_MOMENT = 0.15
"""Seconds. The distance between two poses that are further apart in time means nothing."""


class LastPositions:
    def __init__(self, swarm: Swarm) -> None:
        self.positions = swarm.starts.copy()
        self._radius, self._obstacles = swarm.scenario.body_radius, swarm.scenario.obstacles
        self._seen_at = np.full(swarm.size, -math.inf)
        self.smallest_gap: float | None = None

    def note(self, robot: int, position: tuple[float, float], time: float) -> None:
        self._seen_at[robot] = -math.inf
        others = self.positions[np.abs(self._seen_at - time) <= _SAME_MOMENT] - position
        gap = float(np.hypot(others[:, 0], others[:, 1]).min(initial=math.inf)) - 2 * self._radius
        if len(self._obstacles.radii):
            gap = min(gap, float(self._obstacles.gaps(as_points(position), self._radius)))
        if gap < math.inf:
            self.smallest_gap = gap if self.smallest_gap is None else min(self.smallest_gap, gap)
        self.positions[robot], self._seen_at[robot] = position, time

    def forget_times(self) -> None:
        """The robots have been put somewhere else, so older poses say nothing about gaps."""
        self._seen_at[:] = -math.inf
