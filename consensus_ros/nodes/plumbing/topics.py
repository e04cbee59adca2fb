"""The protocol's messages on ROS topics."""

import struct
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.protocol.messages import (
    Beacon,
    Message,
    NewShape,
    RollCall,
    Setpoint,
    State,
    Sums,
    UnusableMessage,
    Vector,
)

Received = TypeVar("Received", Beacon, State, Sums, Setpoint, RollCall, NewShape)

PUBLISHER_QOS = QoSProfile(depth=10)
"""Reliable, so that any subscriber matches."""
SUBSCRIBER_QOS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Best effort, so that any publisher matches. The round protocol repeats what is lost within a
tenth of a second, where reliable delivery would hold a topic up until its next heartbeat."""

_HEAD_BYTES, _PADDING_BYTES = 16, 4


@cache
def _layout(count: int) -> tuple[bytes, struct.Struct]:
    """A Float64MultiArray in little-endian CDR: a head with the count, padding, and the numbers.

    Packing that takes a fraction of the time of building a message.
    """
    head = b"\x00\x01" + bytes(10) + count.to_bytes(4, "little")
    return head, struct.Struct(f"<{_PADDING_BYTES}x{count}d")


def to_cdr(values: Vector) -> bytes:
    head, body = _layout(len(values))
    return head + body.pack(*values)


def from_cdr(data: bytes) -> Vector:
    count, rest = divmod(len(data) - _HEAD_BYTES - _PADDING_BYTES, 8)
    if count > 0 and not rest:
        head, body = _layout(count)
        if data.startswith(head):
            return body.unpack_from(data, _HEAD_BYTES)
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
