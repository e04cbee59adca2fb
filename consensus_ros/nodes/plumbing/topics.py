"""The protocol's messages on ROS topics."""

import struct
from collections.abc import Callable
from typing import TypeVar

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.protocol.messages import (
    Beacon,
    Message,
    Setpoint,
    State,
    Sums,
    UnusableMessage,
    Vector,
)

Received = TypeVar("Received", Beacon, State, Sums, Setpoint)

PUBLISHER_QOS = QoSProfile(depth=10)
"""Reliable, so that any subscriber matches."""
SUBSCRIBER_QOS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Best effort, so that any publisher matches. The round protocol repeats what is lost within a
tenth of a second, where reliable delivery would hold a topic up until its next heartbeat."""

# A Float64MultiArray without a layout is, in little-endian CDR, a head that holds the count, four
# bytes of padding and the numbers. Packing that takes a fraction of the time of building a message.
_HEADS = [b"\x00\x01" + bytes(10) + count.to_bytes(4, "little") for count in range(64)]
_BODIES = [struct.Struct(f"<4x{count}d") for count in range(64)]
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
        raise UnusableMessage("malformed") from None


def wire_publisher(node: SwarmNode, topic: str) -> Callable[[Message], None]:
    # Publisher.publish ends in this call, after guarding against threads that we do not have.
    publish = node.create_publisher(Float64MultiArray, topic, PUBLISHER_QOS).handle.publish_raw
    return lambda message: publish(to_cdr(message.encode()))


def wire_subscription(
    node: SwarmNode, topic: str, kind: type[Received], handle: Callable[[Received], None]
) -> None:
    """Pass each sound message to `handle`, and count the unusable ones in the node's health."""

    def receive(data: bytes) -> None:
        try:
            handle(kind.decode(from_cdr(data)))
        except UnusableMessage as reason:
            node.health.drop(topic, str(reason))

    node.create_subscription(Float64MultiArray, topic, receive, SUBSCRIBER_QOS, raw=True)
