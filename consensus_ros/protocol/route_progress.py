"""How far the leaders have come along their route, going by their positions alone."""

import numpy as np

from consensus_ros.model.arrays import Array, known
from consensus_ros.model.reference import Aims
from consensus_ros.scenario.swarm import Swarm

_NEAR_A_WAYPOINT = 0.3  # m
_PROGRESS = 0.05  # m
_RESTING_SPEED = 0.005  # m/s


class RouteProgress:
    def __init__(self, swarm: Swarm) -> None:
        self._scenario = scenario = swarm.scenario
        self._leaders = list(scenario.leaders)
        self._centres = (swarm.starts - swarm.offsets)[self._leaders]
        """NaN for a leader that is absent."""
        self._leg_start = self._centres.mean(axis=0)
        self.waypoints_left = [np.array(point, dtype=float) for point in scenario.route.waypoints]
        self._best_distance = np.inf
        self.leaders_rest = True
        self._aims: Aims | None = None

    def is_at_the_end(self, tolerance: float, centres: Array | None = None) -> bool:
        """True without a route. `centres` may give all robots' true positions less offsets."""
        if len(self.waypoints_left) != 1:
            return not self.waypoints_left
        leaders = self._centres if centres is None else centres[self._leaders]
        distances = np.linalg.norm(leaders[known(self._centres)] - self.waypoints_left[0], axis=1)
        return bool((distances <= tolerance).all())

    def observe(self, centres: Array, aims: Aims | None) -> bool:
        """Take all robots' positions less offsets. True if the leaders have made progress."""
        scenario, before, self._centres = self._scenario, self._centres, centres[self._leaders]
        slowest = _RESTING_SPEED * scenario.period
        moved = _farthest(self._centres, before)
        self.leaders_rest = moved <= slowest + 2 * scenario.motion.pose_noise
        # A body may be far back in single file. Its reference follows the route exactly.
        present = self._centres if aims is None else aims.references[self._leaders]
        present, aims_before, self._aims = present[known(present)], self._aims, aims
        is_led_on = not self.leaders_rest
        if aims and aims_before:  # A body that only makes way for another has not been led on.
            moved = _farthest(*(a.references[self._leaders] for a in (aims, aims_before)))
            if is_led_on := max(moved, abs(aims.heading - aims_before.heading)) > slowest:
                self.leaders_rest = False
                self._best_distance = np.inf  # It may have to turn, or go a long way round.
        if not (self.waypoints_left and len(present)):
            return is_led_on
        centre = present.mean(axis=0)
        while len(self.waypoints_left) > 1 and self._has_reached(centre, self.waypoints_left[0]):
            self._leg_start, self._best_distance = self.waypoints_left.pop(0), np.inf
        distance = float(np.linalg.norm(centre - self.waypoints_left[0]))
        advanced = distance < self._best_distance - _PROGRESS
        self._best_distance = distance if advanced else self._best_distance
        return advanced

    def _has_reached(self, centre: Array, waypoint: Array) -> bool:
        """Along the leg, that is: an obstacle may keep a leader from the waypoint itself."""
        leg = waypoint - self._leg_start
        length = float(np.linalg.norm(leg))
        slack = min(_NEAR_A_WAYPOINT, length / 4)
        return length < _PROGRESS or bool((waypoint - centre) @ leg <= slack * length)


def _farthest(points: Array, others: Array) -> float:
    return float(np.nan_to_num(np.linalg.norm(points - others, axis=1)).max())
