"""How far the leaders have come along their route, going by their positions alone."""

import numpy as np

from consensus_ros.model.arrays import Array, known
from consensus_ros.scenario.swarm import Swarm

_NEAR_A_WAYPOINT = 0.3
_ADVANCE = 0.05
_AT_REST = 0.005
"""Metres per second."""


class Journey:
    def __init__(self, swarm: Swarm) -> None:
        self._scenario = scenario = swarm.scenario
        self._leaders = list(scenario.leaders)
        self._centres = (swarm.starts - swarm.offsets)[self._leaders]
        self._leg_start = self._centres.mean(axis=0)
        self._ahead = [np.array(point, dtype=float) for point in scenario.route.waypoints]
        self._nearest = np.inf
        self._moved = 0.0

    @property
    def distance_to_go(self) -> float:
        """Of the leader that is farthest from the end; infinite before the last leg."""
        if len(self._ahead) != 1:
            return np.inf if self._ahead else 0.0
        return float(np.linalg.norm(self._centres - self._ahead[0], axis=1).max())

    @property
    def leaders_rest(self) -> bool:
        noise = 2 * self._scenario.motion.pose_noise
        return self._moved <= _AT_REST * self._scenario.period + noise

    def observe(self, centres: Array) -> bool:
        """Take all robots' positions less offsets. True if the leaders have made progress."""
        before, now = self._centres, centres[self._leaders]
        self._centres = np.where(known(now)[:, None], now, before)
        self._moved = float(np.linalg.norm(self._centres - before, axis=1).max())
        if not self._ahead:
            return not self.leaders_rest
        centre = self._centres.mean(axis=0)
        while len(self._ahead) > 1 and self._has_reached(centre, self._ahead[0]):
            self._leg_start, self._nearest = self._ahead.pop(0), np.inf
        distance = float(np.linalg.norm(centre - self._ahead[0]))
        advanced = distance < self._nearest - _ADVANCE
        self._nearest = distance if advanced else self._nearest
        return advanced

    def _has_reached(self, centre: Array, waypoint: Array) -> bool:
        """Along the leg, that is: an obstacle may keep a leader from the waypoint itself."""
        leg = waypoint - self._leg_start
        return bool((waypoint - centre) @ leg <= _NEAR_A_WAYPOINT * np.linalg.norm(leg))
