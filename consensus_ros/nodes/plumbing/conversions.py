"""Between standard ROS messages and plain values."""

import math
from collections.abc import Iterable
from typing import TypeVar

from geometry_msgs.msg import Pose, PoseStamped, Twist
from std_msgs.msg import Header

from consensus_ros.display import Fields, header_fields, pose_fields
from consensus_ros.motion.kinematics import Velocity
from consensus_ros.protocol.messages import UnusableMessage

RosMessage = TypeVar("RosMessage")


def fill(message: RosMessage, fields: Fields, **item_types: type) -> RosMessage:
    """Set nested fields. `item_types` gives the message type of each list, by the list's name."""
    for name, value in fields.items():
        if isinstance(value, dict):
            fill(getattr(message, name), value)
        elif isinstance(value, list):
            setattr(message, name, [fill(item_types[name](), item) for item in value])
        else:
            setattr(message, name, value)
    return message


def pose_message(
    position: Iterable[float], yaw: float, nanoseconds: int, frame: str
) -> PoseStamped:
    return fill(PoseStamped(), pose_fields(position, yaw, header_fields(nanoseconds, frame)))


def twist_message(velocity: Velocity) -> Twist:
    """Of a single robot."""
    twist, linear = Twist(), complex(velocity.linear[0])
    twist.linear.x, twist.linear.y = linear.real, linear.imag
    twist.angular.z = float(velocity.turn[0])
    return twist


def planar_pose(pose: Pose, up_axis: str = "z") -> tuple[float, float, float]:
    """x, y and yaw. Seen from above, a frame with y up has -z where ours has y."""
    point, q = pose.position, pose.orientation
    y = point.y if up_axis == "z" else -point.z
    if not abs(point.x) + abs(y) + abs(q.x) + abs(q.y) + abs(q.z) + abs(q.w) < 1e13:
        raise UnusableMessage("non-finite")
    if not 0.9 < math.hypot(q.x, q.y, q.z, q.w) < 1.1:
        raise UnusableMessage("malformed")
    # The direction of the body's x axis.
    along_x = q.w**2 + q.x**2 - q.y**2 - q.z**2
    along_y = 2 * (q.w * q.z + q.x * q.y) if up_axis == "z" else 2 * (q.w * q.y - q.x * q.z)
    return point.x, y, math.atan2(along_y, along_x)


def stamp_nanoseconds(header: Header) -> int:
    return header.stamp.sec * 10**9 + header.stamp.nanosec
