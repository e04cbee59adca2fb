"""The protocol's messages on ROS topics."""

import struct
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.protocol.messages import (
    Beacon,
    LastSeen,
    Message,
    NewShape,
    OdometryReport,
    RollCall,
    Setpoint,
    State,
    Sums,
    UnusableMessage,
    Vector,
)

Received = TypeVar(
    "Received", Beacon, State, Sums, Setpoint, RollCall, LastSeen, OdometryReport, NewShape
)

PUBLISHER_QOS = QoSProfile(depth=10)
"""Reliable, so that any subscriber matches."""
SUBSCRIBER_QOS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Best effort, so that any publisher matches. The round protocol repeats what is lost within a
tenth of a second, where reliable delivery would hold a topic up until its next heartbeat."""
LATCHED_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""For what was published once, before we listened. Only such a publisher matches."""

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_LABEL_AT = 12


@lru_cache(maxsize=256)
def _layout(count: int, label: str) -> tuple[bytes, struct.Struct]:
    """A Float64MultiArray in CDR: its head up to the count, and its padding and numbers.

    Packing that takes a fraction of the time of building a message.
    """
    dimensions = struct.pack("<I", 0)
    if text := label.encode():
        dimensions = struct.pack(
            f"<II{len(text) // 4 * 4 + 4}sII", 1, len(text) + 1, text, count, count
        )
    head = dimensions + struct.pack("<II", 0, count)
    return _LITTLE_ENDIAN + head, struct.Struct(f"<{len(head) % 8}x{count}d")


def to_cdr(values: Vector, label: str = "") -> bytes:
    head, body = _layout(len(values), label)
    return head + body.pack(*values)


def from_cdr(data: bytes) -> tuple[Vector, str]:
    """The numbers, and the label of their first dimension if they have one."""
    label = ""
    if len(data) > _LABEL_AT and data[4]:
        label = data[_LABEL_AT : _LABEL_AT + data[8] - 1].decode(errors="replace")
    head, body = _layout_of_size(len(data), label)
    if len(data) == len(head) + body.size and data.startswith(head):
        return body.unpack_from(data, len(head)), label
    try:
        message = deserialize_message(data, Float64MultiArray)
    except (RuntimeError, UnicodeError):
        raise UnusableMessage("malformed") from None
    return tuple(message.data), message.layout.dim[0].label if message.layout.dim else ""


@lru_cache(maxsize=256)
def _layout_of_size(size: int, label: str) -> tuple[bytes, struct.Struct]:
    return _layout(max((size - len(to_cdr((), label))) // 8, 1), label)


def _decoded(kind: type[Received], data: bytes) -> Received:
    values, label = from_cdr(data)
    message = kind.decode(values)
    return message.with_label(label) if label and isinstance(message, State) else message


_decoded_once = lru_cache(maxsize=1024)(_decoded)
"""For messages that several nodes of one process get."""


def wire_publisher(node: SwarmNode, topic: str) -> Callable[[Message], None]:
    # Publisher.publish ends in this call, after guarding against threads that we do not have.
    publish = node.create_publisher(Float64MultiArray, topic, PUBLISHER_QOS).handle.publish_raw

    def send(message: Message) -> None:
        publish(to_cdr(message.encode(), message.label if isinstance(message, State) else ""))

    return send


def wire_subscription(
    node: SwarmNode, topic: str, kind: type[Received], handle: Callable[[Received], None]
) -> None:
    """Pass each sound message to `handle`, and count the unusable ones in the node's health."""

    decoded: Callable[..., Received] = _decoded_once if kind in (State, Beacon) else _decoded

    def receive(data: bytes) -> None:
        try:
            handle(decoded(kind, data))
        except UnusableMessage as reason:
            node.health.drop(topic, str(reason))

    node.create_subscription(Float64MultiArray, topic, receive, SUBSCRIBER_QOS, raw=True)
