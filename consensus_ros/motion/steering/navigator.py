"""The way round walls: a robot that cannot see where it is going follows a planned path."""

import numpy as np

from consensus_ros.model.arrays import Array, chosen
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.kinematics import Goals
from consensus_ros.world.floor import Floor
from consensus_ros.world.plane import Points
from consensus_ros.world.planner import find_path, lengths_along

_POINTS_AHEAD = 6
"""Of its path. A robot that aims farther ahead cuts closer to the jamb of a door."""
_PLAN_ANEW_AFTER = 0.3
"""Metres by which the destination has moved, or the robot has been pushed off its path."""
_THICKEST_WALL, _LONGEST_WAY_ROUND = 0.7, 4.0  # m


class Navigator(Batched):
    per_trial = along(0, "_paths", "_shares")

    def __init__(self, floor: Floor, shares: Array) -> None:
        """A robot's goal is only this share of the way to its destination, such as its σ."""
        self._floor, self._shares = floor, shares
        self._paths = np.full(len(shares), None, dtype=object)

    def redirect(self, positions: Points, goals: Goals) -> Goals:
        """The same goals, but for robots that must go round something."""
        destinations = positions + (goals.position - positions) / self._shares
        robots = np.flatnonzero(~np.isnan(destinations))
        if not len(robots):
            return goals
        hidden = robots[~self._floor.sees(positions[robots], destinations[robots])]
        goals = Goals(goals.position.copy(), goals.velocity.copy())
        for robot in hidden.tolist():
            aim = self._aim(robot, complex(positions[robot]), complex(destinations[robot]))
            if aim is not None:
                goals.position[robot], goals.velocity[robot] = aim, 0
        return goals

    def _aim(self, robot: int, position: complex, destination: complex) -> complex | None:
        """None if it can drive straight up to whatever its destination lies in."""
        floor, region = self._floor, self._floor.region_at(position)
        end = floor.nearest_free(destination, region)
        if end != destination and self._shares[robot] < 1:
            end = self._plan_to_the_far_side(robot, position, destination, region) or end
        path = self._paths[robot]
        if floor.sees(position, end)[0]:
            return None
        if path is None or max(abs(path[-1] - end), abs(path - position).min()) > _PLAN_ANEW_AFTER:
            path = self._paths[robot] = find_path(floor, position, end, region)
        ahead = path[np.abs(path - position).argmin() :][: _POINTS_AHEAD + 1]
        seen = chosen(floor.sees(np.full(len(ahead), position), ahead))
        return complex(ahead[max(seen, default=-1)])

    def _plan_to_the_far_side(
        self, robot: int, position: complex, inside: complex, region: int
    ) -> complex | None:
        """Robots that send their positions wait for each other, so their mean stays in a wall.

        One must get beyond it first, if that is no long way round. Returns the path's end.
        """
        floor, path = self._floor, self._paths[robot]
        if path is not None and abs(path[-1] - inside) < _THICKEST_WALL:
            return complex(path[-1])
        way = (inside - position) / abs(inside - position)
        beyond = inside + way * np.arange(0, _THICKEST_WALL, floor.cell)
        if not (is_free := floor.regions[floor.cells_of(beyond)] == region).any():
            return None
        path = find_path(floor, position, complex(beyond[is_free.argmax()]), region)
        if lengths_along(path)[-1] > _LONGEST_WAY_ROUND:
            path = np.array([position, floor.nearest_free(inside, region)])
        self._paths[robot] = path
        return complex(path[-1])
