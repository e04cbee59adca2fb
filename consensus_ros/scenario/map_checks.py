"""Whether robots can do what a scenario asks of them within the walls of its map."""

import math

import numpy as np

from consensus_ros.errors import listing
from consensus_ros.model.arrays import chosen, point_text
from consensus_ros.scenario import itinerary
from consensus_ros.scenario.document import Document
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.world.plane import as_points


def check_map(swarm: Swarm, document: Document) -> None:
    scenario, floor, walls = swarm.scenario, swarm.scenario.floor, swarm.scenario.world.walls
    assert floor is not None and walls is not None
    starts, names = as_points(swarm.starts), np.array(swarm.names)
    cells = 2 * math.ceil((floor.needed + walls.cell_radius) / walls.cell) - 1
    width = f"{cells * walls.cell:.2f} m"
    if not swarm.region:
        raise document.error(
            ("map",), f"the map has no free space {width} wide; check its `negate`"
        )
    for robot in chosen(walls.distances(starts) < scenario.motion.radius):
        raise document.error(
            ("robots", robot),
            f"'{names[robot]}' starts in or against a wall, an unknown cell or the map's edge; "
            f"the nearest free spot is {_text(floor.nearest_free(starts[robot]))}",
        )
    if cut_off := [robot for robot, at in enumerate(starts) if itinerary.is_cut_off(swarm, at)]:
        raise document.error(
            ("map",),
            f"{listing(names[cut_off])} cannot reach '{names[0]}', as no way between them is "
            f"{width} wide; move them, or clear the doors in the map",
        )
    for row, point in enumerate(as_points(np.reshape(scenario.route.waypoints, (-1, 2)))):
        if walls.distances(np.array(point)) == 0 or itinerary.is_cut_off(swarm, point):
            free = floor.nearest_free(point, swarm.region)
            raise document.error(
                ("route", "waypoints", row),
                f"waypoint {row + 1} is in a wall, or walls and obstacles leave no way to it that "
                f"is {width} wide; the nearest spot that robots can reach is {_text(free)}",
            )
    for offsets in (swarm.offsets, *swarm.offset_changes.values()):
        if itinerary.nearest_spot(swarm, starts[0], as_points(offsets)) is None:
            message = "the formation fits nowhere that the robots can reach; lower its spacing"
            raise document.error(("formation",), message)


def _text(point: complex) -> str:
    return point_text([point.real, point.imag], 2)
