"""The clocks behind the stamps that a robot node gets."""

import posixpath

from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from consensus_ros.motion.sender_clock import SenderClock
from consensus_ros.nodes.plumbing.conversions import stamp_nanoseconds
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import SUBSCRIBER_QOS
from consensus_ros.protocol.messages import UnusableMessage

_LONGEST_CLOCK_STEP = 0.25


def usable_stamp(node: SwarmNode, header: Header, sender: SenderClock) -> float:
    """In seconds. Raises if the message has overtaken /clock, as after a start or a stall.

    Its sender would seem to be ahead of us, and then all its later messages to be late.
    """
    stamp = stamp_nanoseconds(header) / 1e9
    if node.uses_sim_time:
        date, theirs = node.date(), sender.read(node.now())
        if not date or (theirs is not None and stamp > max(date, theirs) + _LONGEST_CLOCK_STEP):
            raise UnusableMessage("before /clock")
    return stamp


class BaseClock(SenderClock):
    """The base's own, which its odometry shows even where the poses come from a tracker."""

    def __init__(self, node: SwarmNode, cmd_vel_topic: str) -> None:
        super().__init__()
        self._node, self._listens = node, False
        self._topic = posixpath.join(posixpath.dirname(cmd_vel_topic), "odom")

    def listen(self) -> None:
        """Only once it is needed, as odometry is much traffic."""
        if not self._listens:
            self._listens = True
            self._node.create_subscription(Odometry, self._topic, self._on_odometry, SUBSCRIBER_QOS)

    def _on_odometry(self, message: Odometry) -> None:
        try:
            self.time_of(usable_stamp(self._node, message.header, self), self._node.now())
        except UnusableMessage as reason:
            self._node.health.drop(self._topic, str(reason))
