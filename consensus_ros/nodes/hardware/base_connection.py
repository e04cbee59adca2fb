"""A robot node's connection to its base: a pose comes in, and a velocity goes out."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.publisher import Publisher
from rclpy.topic_endpoint_info import TopicEndpointInfo

from consensus_ros.model.arrays import Array
from consensus_ros.motion.kinematics import MOTION_STEP, compose
from consensus_ros.nodes.plumbing.conversions import planar_pose, pose_message, stamp_nanoseconds
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import PUBLISHER_QOS, SUBSCRIBER_QOS
from consensus_ros.protocol.messages import UnusableMessage
from consensus_ros.scenario.types import BaseWiring

_POSE_TYPES = {"odometry": Odometry, "pose_stamped": PoseStamped}
_VELOCITY_TYPES = {"twist": Twist, "twist_stamped": TwistStamped}


class BaseConnection:
    def __init__(self, node: SwarmNode, base: BaseWiring, start: Array, simulated: bool) -> None:
        self._node, self._base, self._start, self._simulated = node, base, start, simulated
        self._pose_topic = node.resolve_topic_name(base.pose_topic)
        self._velocity_topic = node.resolve_topic_name(base.cmd_vel_topic)
        self._pose_type = self._velocity_type = "auto"
        self._velocities: Publisher | None = None
        self._stamp = self._published_stamp = 0
        self._published_at = -math.inf
        self.pose = start
        """In the world frame."""
        self.measured_at = -math.inf
        self.trouble: str | None = "looking for its base"
        # Motion capture may publish on `pose` itself, and then that is all that others need.
        is_input = self._pose_topic == node.resolve_topic_name("pose")
        self._poses = (
            None if is_input else node.create_publisher(PoseStamped, "pose", PUBLISHER_QOS)
        )
        self._open(base.pose_type, base.cmd_vel_type)

    def inspect(self) -> None:
        """See who is at the other ends. A wrong type raises no error in ROS, so look for one."""
        node = self._node
        sources = node.get_publishers_info_by_topic(self._pose_topic)
        sinks = node.get_subscriptions_info_by_topic(self._velocity_topic)
        pose_type, pose_trouble = _match(
            self._pose_topic, "pose_type", self._pose_type, sources, _POSE_TYPES
        )
        velocity_type, velocity_trouble = _match(
            self._velocity_topic, "cmd_vel_type", self._velocity_type, sinks, _VELOCITY_TYPES
        )
        self._open(pose_type, velocity_type)
        self.trouble = pose_trouble or velocity_trouble
        if self._simulated and any(
            s.node_name not in ("base", "_NODE_NAME_UNKNOWN_") for s in sources
        ):
            self.trouble = (
                f"a real base publishes on {self._pose_topic}, but the scenario is simulated; "
                "set motion.model to external"
            )

    def command(self, forward: float, left: float, turn: float) -> None:
        if self._velocities is None:
            return
        message = twist = Twist()
        twist.linear.x, twist.linear.y, twist.angular.z = forward, left, turn
        if self._velocity_type == "twist_stamped":
            message = TwistStamped(twist=twist)
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = "base_link"
        self._velocities.publish(message)

    def _open(self, pose_type: str, velocity_type: str) -> None:
        node = self._node
        if pose_type != self._pose_type:
            self._pose_type = pose_type
            kind = _POSE_TYPES[pose_type]
            node.create_subscription(kind, self._pose_topic, self._on_pose, SUBSCRIBER_QOS)
        if velocity_type != self._velocity_type:
            self._velocity_type = velocity_type
            kind = _VELOCITY_TYPES[velocity_type]
            self._velocities = node.create_publisher(kind, self._velocity_topic, PUBLISHER_QOS)

    def _on_pose(self, message: Odometry | PoseStamped) -> None:
        is_odometry, stamp = self._pose_type == "odometry", stamp_nanoseconds(message.header)
        try:
            pose = np.array(planar_pose(message.pose.pose if is_odometry else message.pose))
            if stamp and stamp == self._stamp:
                raise UnusableMessage(
                    "duplicate"
                )  # A tracker that lost its target may repeat itself.
        except UnusableMessage as reason:
            self._node.health.drop(self._pose_topic, str(reason))
            return
        frame = self._base.pose_frame
        relative = frame == "odom" or (frame == "auto" and is_odometry)
        self.pose = compose(self._start, pose) if relative else pose
        # Age counts from arrival, as the stamp comes from another host's clock.
        self._stamp, self.measured_at = stamp, self._node.now()
        since = max(abs(stamp - self._published_stamp) / 1e9, self.measured_at - self._published_at)
        if self._poses is not None and since >= 0.8 * MOTION_STEP:
            self._published_stamp, self._published_at = stamp, self.measured_at
            self._poses.publish(pose_message(self.pose[:2], self.pose[2], stamp))


def _match(
    topic: str, key: str, chosen: str, endpoints: list[TopicEndpointInfo], types: dict[str, type]
) -> tuple[str, str | None]:
    """The type to use on a topic, still `auto` if that is unknown, and what is wrong with it."""
    theirs = sorted({endpoint.topic_type.rpartition("/")[2] for endpoint in endpoints})
    usable = [name for name, kind in types.items() if kind.__name__ in theirs]
    if chosen in usable:
        return chosen, None
    if chosen == "auto" and len(usable) == 1:
        return usable[0], None
    if not theirs:
        return chosen, f"no base is on {topic}; start it, or check motion.base"
    if not usable:
        wanted = " or ".join(kind.__name__ for kind in types.values())
        return chosen, f"{topic} carries {theirs[0]}; name a topic of {wanted} in motion.base"
    ours = "must choose one" if chosen == "auto" else f"uses {types[chosen].__name__}"
    return chosen, (
        f"type mismatch: the base has {' and '.join(theirs)} on {topic}, but this node {ours}; "
        f"set motion.base.{key} to {' or '.join(usable)}"
    )
