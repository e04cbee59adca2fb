"""How robots are shown: their colours, and poses and markers as the fields of ROS messages.

The fields are nested dictionaries, so that live topics and bags, which need no ROS, share them.
"""

import colorsys
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from consensus_ros.model.arrays import Array, Indices, known
from consensus_ros.model.topology import Arcs
from consensus_ros.world.obstacles import Discs
from consensus_ros.world.walls import Walls

WORLD_FRAME = "map"
"""Unless the scenario names another."""
Fields = dict[str, Any]

_CYLINDER, _LINE_LIST, _SPHERE_LIST = 3, 5, 7
_ADD, _DELETE = 0, 2
_MOST_LINKS = 500


def robot_colour(robot: int) -> tuple[float, float, float]:
    """Hues a golden angle apart stay distinct for any number of robots."""
    return colorsys.hls_to_rgb((0.58 + robot * 0.381966) % 1, 0.45, 0.7)


def strongest_links(gains: Array, most: int) -> Indices:
    """The indices of the arcs that are worth drawing."""
    alive = np.flatnonzero(gains > 0)
    return (
        alive if len(alive) <= most else np.sort(alive[np.argpartition(-gains[alive], most)[:most]])
    )


def header_fields(nanoseconds: int, frame: str) -> Fields:
    stamp = {"sec": nanoseconds // 10**9, "nanosec": nanoseconds % 10**9}
    return {"frame_id": frame, "stamp": stamp}


def pose_fields(position: Iterable[float], yaw: float, header: Fields) -> Fields:
    """A geometry_msgs/PoseStamped."""
    orientation = {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
    pose = {"position": _point(position), "orientation": orientation}
    return {"header": header, "pose": pose}


def marker_fields(
    states: Array, setpoints: Array, arcs: Arcs, gains: Array, radius: float, header: Fields
) -> list[Fields]:
    """Three Markers: robots, setpoints, and links as opaque as they are strong."""

    def marker(name: str, kind: int, size: float, points: Array, colours: list[Fields]) -> Fields:
        return {
            "header": header,
            "ns": name,
            "type": kind,
            "action": _ADD if len(points) else _DELETE,
            "pose": {"orientation": {"w": 1.0}},
            "scale": {"x": size} if kind == _LINE_LIST else dict.fromkeys("xyz", size),
            "color": _rgba((1.0, 1.0, 1.0), 1.0),
            "points": [_point(point) for point in points.tolist()],
            "colors": colours,
        }

    def spheres(name: str, size: float, points: Array, alpha: float) -> Fields:
        robots = np.flatnonzero(known(points))
        colours = [_rgba(robot_colour(robot), alpha) for robot in robots.tolist()]
        return marker(name, _SPHERE_LIST, size, points[robots], colours)

    present = known(states)
    links = strongest_links(gains * (present[arcs.senders] & present[arcs.receivers]), _MOST_LINKS)
    ends = np.column_stack([arcs.senders[links], arcs.receivers[links]]).ravel()
    strengths = np.repeat(gains[links] / gains.max(initial=1e-300), 2).tolist()
    greys = [_rgba((0.6, 0.6, 0.6), 0.1 + 0.8 * strength) for strength in strengths]
    diameter = 2.0 * (radius or 0.1)
    return [
        spheres("robots", diameter, states, 1.0),
        spheres("setpoints", diameter / 2.5, setpoints, 0.6),
        marker("links", _LINE_LIST, diameter / 15, states[ends], greys),
    ]


def obstacle_fields(obstacles: Discs, header: Fields) -> list[Fields]:
    """A cylinder Marker for each."""
    return [
        {
            "header": header,
            "ns": "obstacles",
            "id": index,
            "type": _CYLINDER,
            "pose": pose_fields((centre.real, centre.imag), 0.0, header)["pose"],
            "scale": {"x": 2 * radius, "y": 2 * radius, "z": 0.3},
            "color": _rgba((0.45, 0.45, 0.45), 1.0),
        }
        for index, (centre, radius) in enumerate(
            zip(*(part.tolist() for part in obstacles), strict=True)
        )
    ]


def map_fields(walls: Walls, header: Fields) -> Fields:
    """A nav_msgs/OccupancyGrid, but for its `data`."""
    height, width = walls.occupancy.shape
    origin = pose_fields((walls.origin.real, walls.origin.imag), 0.0, header)["pose"]
    info = {"resolution": walls.resolution, "width": width, "height": height, "origin": origin}
    return {"header": header, "info": info}


def _point(position: Iterable[float]) -> Fields:
    return dict(zip("xyz", map(float, position), strict=False))


def _rgba(colour: tuple[float, float, float], alpha: float) -> Fields:
    return dict(zip("rgba", (*colour, alpha), strict=True))
