"""Wire messages on ROS topics."""

import struct
from collections.abc import Callable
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

# A Float64MultiArray without a layout is, in little-endian CDR, a head that holds the count, four
# bytes of padding and the numbers. Packing that takes a fraction of the time of building a message.
_HEADS = [b"\x00\x01" + bytes(10) + count.to_bytes(4, "little") for count in range(32)]
_BODIES = [struct.Struct(f"<4x{count}d") for count in range(32)]
_BY_SIZE = {len(head) + body.size: (head, body) for head, body in zip(_HEADS, _BODIES, strict=True)}


def to_cdr(values: Vector) -> bytes:
    count = len(values)
    return _HEADS[count] + _BODIES[count].pack(*values)


def from_cdr(data: bytes) -> Vector:
    layout = _BY_SIZE.get(len(data))
    if layout is not None and data.startswith(layout[0]):
        return layout[1].unpack_from(data, 16)
    try:
        return tuple(deserialize_message(data, Float64MultiArray).data)
    except RuntimeError:
        raise Unusable("malformed") from None


def wire_publisher(node: Node, topic: str) -> Callable[[Any], None]:
    # Publisher.publish ends in this call, after guarding against threads that we do not have.
    publish = node.create_publisher(Float64MultiArray, topic, OFFERED).handle.publish_raw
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
