"""A robot node's velocity commands, in the type and the time of its base."""

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.publisher import Publisher

from consensus_ros.motion.kinematics import Velocity
from consensus_ros.motion.localisation.localisation import Localisation
from consensus_ros.nodes.hardware.clocks import BaseClock
from consensus_ros.nodes.hardware.pose_input import PoseInput
from consensus_ros.nodes.hardware.topic_types import match_type
from consensus_ros.nodes.plumbing.conversions import twist_message
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import PUBLISHER_QOS
from consensus_ros.scenario.types import BaseWiring

_TYPES = {"twist": Twist, "twist_stamped": TwistStamped}
_MAX_CLOCK_SKEW = 0.2


class VelocityOutput:
    def __init__(
        self, node: SwarmNode, wiring: BaseWiring, poses: PoseInput, localisation: Localisation
    ) -> None:
        self._node, self._poses, self._localisation = node, poses, localisation
        self._topic = node.resolve_topic_name(wiring.cmd_vel_topic)
        self._type = "auto"
        self._publisher: Publisher | None = None
        self.base_clock = BaseClock(node, self._topic)
        self.trouble: str | None = "looking for its base"
        self._advertise(wiring.cmd_vel_type)

    def inspect(self) -> None:
        """See who takes the commands."""
        sinks = self._node.get_subscriptions_info_by_topic(self._topic)
        chosen, self.trouble = match_type(self._topic, "cmd_vel_type", self._type, sinks, _TYPES)
        self._advertise(chosen)

    def send(self, velocity: Velocity) -> None:
        if self._publisher is None:
            return
        message = twist_message(velocity)
        if self._type == "twist_stamped":
            message = TwistStamped(twist=message)
            message.header.frame_id = "base_link"
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = divmod(max(round(self._base_time() * 1e9), 0), 10**9)
        self._publisher.publish(message)

    def _advertise(self, chosen: str) -> None:
        if chosen == self._type:
            return
        self._type = chosen
        self._publisher = self._node.create_publisher(_TYPES[chosen], self._topic, PUBLISHER_QOS)
        if chosen == "twist_stamped":
            self.base_clock.listen()

    def _base_time(self) -> float:
        """A controller drops a command that is old by its own clock, which its odometry shows."""
        now, ours = self._node.now(), self._node.date()
        of_base, of_poses = self.base_clock.read(now), self._localisation.clock.read(now)
        if self._node.uses_sim_time or (of_base is None and of_poses is None):
            return ours
        if of_base is not None:
            return of_base
        assert of_poses is not None
        if self._poses.type == "odometry":
            return of_poses
        # The base may share the tracker's clock or ours. ros2_control takes zero to mean "now".
        return ours if abs(of_poses - ours) <= _MAX_CLOCK_SKEW else 0.0
