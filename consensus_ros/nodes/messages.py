"""Between standard ROS messages and plain values."""

import math
from typing import Any

from consensus_ros.nodes.wire import Unusable
from consensus_ros.runs.markers import Fields


def fill(message: Any, fields: Fields, **item_types: Any) -> Any:
    """Set nested fields. `item_types` gives the message type of each list, by the list's name."""
    for name, value in fields.items():
        if isinstance(value, dict):
            fill(getattr(message, name), value)
        elif isinstance(value, list):
            setattr(message, name, [fill(item_types[name](), item) for item in value])
        else:
            setattr(message, name, value)
    return message


def planar_pose(pose: Any) -> tuple[float, float, float]:
    """x, y and yaw of a geometry_msgs/Pose."""
    point, q = pose.position, pose.orientation
    if not abs(point.x) + abs(point.y) + abs(q.x) + abs(q.y) + abs(q.z) + abs(q.w) < 1e13:
        raise Unusable("non-finite")
    if not 0.9 < math.hypot(q.x, q.y, q.z, q.w) < 1.1:
        raise Unusable("malformed")
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)
    return point.x, point.y, yaw


def stamp_of(message: Any) -> int:
    """In nanoseconds."""
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
