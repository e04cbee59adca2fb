"""A robot node's pose: from the base or a tracker to the localisation, and on to `pose`."""

import math

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from consensus_ros.motion.kinematics import MOTION_STEP, Pose
from consensus_ros.motion.localisation.localisation import Localisation
from consensus_ros.nodes.hardware.clocks import usable_stamp
from consensus_ros.nodes.hardware.topic_types import match_type
from consensus_ros.nodes.plumbing.conversions import planar_pose, pose_message, stamp_nanoseconds
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import PUBLISHER_QOS, SUBSCRIBER_QOS
from consensus_ros.protocol.messages import UnusableMessage
from consensus_ros.scenario.types import BaseWiring

_TYPES = {"odometry": Odometry, "pose_stamped": PoseStamped}
_PERIOD_BEFORE_A_RUN = 0.25
"""Nobody drives yet, and discovery needs the network."""
_LARGEST_CORRECTION_STD = 0.3
"""Metres. A localiser that is less sure than this knows less than the odometry does."""


class PoseInput:
    def __init__(self, node: SwarmNode, wiring: BaseWiring, localisation: Localisation) -> None:
        self._node, self._wiring, self._localisation = node, wiring, localisation
        self._topic = node.resolve_topic_name(wiring.pose_topic)
        self._mount_to_base = Pose.of(wiring.pose_mount).inverse()
        self.type = "auto"
        self.trouble: str | None = "looking for its base"
        self._stamp = self._published_stamp = 0
        self._published_at = -math.inf
        # Motion capture may publish on `pose` itself, and then that is all that others need.
        self._publisher = None
        if self._topic != node.resolve_topic_name("pose"):
            self._publisher = node.create_publisher(PoseStamped, "pose", PUBLISHER_QOS)
        if wiring.correction_topic:
            node.create_subscription(
                PoseWithCovarianceStamped,
                wiring.correction_topic,
                self._on_correction,
                SUBSCRIBER_QOS,
            )
        self._subscribe(wiring.pose_type)

    def inspect(self) -> None:
        """See who publishes the pose."""
        sources = self._node.get_publishers_info_by_topic(self._topic)
        pose_type, self.trouble = match_type(self._topic, "pose_type", self.type, sources, _TYPES)
        self._subscribe(pose_type)

    def _subscribe(self, pose_type: str) -> None:
        if pose_type != self.type:
            self.type = pose_type
            self._node.create_subscription(
                _TYPES[pose_type], self._topic, self._on_pose, SUBSCRIBER_QOS
            )

    def _on_pose(self, message: Odometry | PoseStamped) -> None:
        node, wiring, localisation = self._node, self._wiring, self._localisation
        is_odometry, stamp = self.type == "odometry", stamp_nanoseconds(message.header)
        went_back = localisation.clock.went_back(stamp / 1e9)
        try:
            tracked = planar_pose(
                message.pose.pose if is_odometry else message.pose, wiring.up_axis
            )
            seconds = usable_stamp(node, message.header, localisation.clock)
            if stamp and stamp == self._stamp:
                raise UnusableMessage("duplicate")  # A tracker that lost its target repeats itself.
        except UnusableMessage as reason:
            node.health.drop(self._topic, str(reason))
            return
        now, self._stamp = node.now(), stamp
        # After a simulator's reset, its first pose may come before its first /clock message.
        if node.uses_sim_time and went_back:
            localisation.on_simulator_reset()
        from_start = wiring.pose_frame == "odom" or (wiring.pose_frame == "auto" and is_odometry)
        reading = Pose.of(tracked).then(self._mount_to_base)
        localisation.on_reading(now, seconds, reading, from_start)
        self._publish(now, stamp)

    def _on_correction(self, message: PoseWithCovarianceStamped) -> None:
        variance = max(message.pose.covariance[0], message.pose.covariance[7])
        try:
            pose = Pose.of(planar_pose(message.pose.pose))
            if not variance <= _LARGEST_CORRECTION_STD**2:
                raise UnusableMessage("uncertain")
        except UnusableMessage as reason:
            self._node.health.drop(str(self._wiring.correction_topic), str(reason))
        else:
            self._localisation.on_correction(stamp_nanoseconds(message.header) / 1e9, pose)

    def _publish(self, now: float, stamp: int) -> None:
        since = max(abs(stamp - self._published_stamp) / 1e9, now - self._published_at)
        period = _PERIOD_BEFORE_A_RUN if self._localisation.waits_for_a_run else MOTION_STEP
        if self._publisher and since >= 0.8 * period and self._localisation.should_publish_pose[0]:
            self._published_stamp, self._published_at = stamp, now
            *position, yaw = self._localisation.pose.rows()[0].tolist()
            self._publisher.publish(pose_message(position, yaw, stamp))
