"""Wire messages on ROS topics."""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

from consensus_ros.nodes.wire import Unusable, Vector

OFFERED = QoSProfile(depth=10)
"""Reliable, so that any subscriber matches."""
REQUESTED = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Best effort, so that any publisher matches. The round protocol repeats what is lost within a
tenth of a second, where reliable delivery would hold a topic up until its next heartbeat."""

# A Float64MultiArray without a layout is, in little-endian CDR, this prefix, a count, padding and
# the numbers. Packing that here takes a fraction of the time that building the message takes.
_PREFIX = b"\x00\x01" + bytes(10)
_HEAD_SIZE = 20


@cache
def _layout(count: int) -> struct.Struct:
    return struct.Struct(f"<12sI4x{count}d")


def to_cdr(values: Vector) -> bytes:
    return _layout(len(values)).pack(_PREFIX, len(values), *values)


def from_cdr(data: bytes) -> Vector:
    count, rest = divmod(len(data) - _HEAD_SIZE, 8)
    if not rest and 0 < count < 32:
        fields = _layout(count).unpack(data)
        if fields[:2] == (_PREFIX, count):
            return fields[2:]
    try:
        return tuple(deserialize_message(data, Float64MultiArray).data)
    except RuntimeError:
        raise Unusable("malformed") from None


def wire_publisher(node: Node, topic: str) -> Callable[[Any], None]:
    publish = node.create_publisher(Float64MultiArray, topic, OFFERED).publish
    return lambda message: publish(to_cdr(message.encode()))


def wire_subscription(
    node: Node,
    topic: str,
    kind: Any,
    handle: Callable[[Any], None],
    drop: Callable[[str, str], None],
) -> None:
    """Pass each sound message of a `wire` class to `handle`, and each unusable one to `drop`."""

    def receive(data: Any) -> None:
        try:
            handle(kind.decode(from_cdr(data)))
        except Unusable as reason:
            drop(topic, str(reason))

    node.create_subscription(Float64MultiArray, topic, receive, REQUESTED, raw=True)
