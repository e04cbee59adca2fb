"""Where robots that should follow their references are held up, by the map and their positions."""

import numpy as np

from consensus_ros.model.arrays import Array, chosen, point_text
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.world.plane import as_points
from consensus_ros.world.planner import find_path

_HELD_UP = 0.3
"""Metres from its place."""


def hold_up(swarm: Swarm, positions: Array, places: Array) -> str | None:
    """Names the narrowest point on the way of any robot that is far from its place."""
    floor, narrowest = swarm.scenario.floor, []
    if floor is None:
        return None
    bodies, goals = as_points(positions), as_points(places)
    for robot in chosen(np.abs(goals - bodies) > _HELD_UP):
        path = find_path(floor, bodies[robot], goals[robot], floor.region_at(bodies[robot]))
        # Its first metre or two: a robot stops where it is held up, and not long before.
        path = path[:20]
        widths = floor.widths_across(path)
        narrowest.append((widths.min(), widths.argmin(), robot, path[widths.argmin()]))
    if not narrowest:
        return None
    *_, robot, point = min(narrowest)
    return (
        f"'{swarm.names[robot]}' does not get through at {point_text([point.real, point.imag], 1)}"
    )
