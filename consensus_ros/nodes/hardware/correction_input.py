"""A localiser's poses, from its topic to the localisation."""

import math

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import DurabilityPolicy

from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.corrections import Correction
from consensus_ros.motion.localisation.localisation import Localisation
from consensus_ros.nodes.plumbing.conversions import planar_pose, stamp_nanoseconds
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import LATCHED_QOS, SUBSCRIBER_QOS
from consensus_ros.protocol.messages import UnusableMessage


class CorrectionInput:
    def __init__(self, node: SwarmNode, topic: str, localisation: Localisation) -> None:
        self._node, self._localisation = node, localisation
        self._topic = node.resolve_topic_name(topic)
        self._hears_latched, self._last = False, PoseWithCovarianceStamped()
        node.create_subscription(PoseWithCovarianceStamped, topic, self._on_pose, SUBSCRIBER_QOS)

    def inspect(self) -> None:
        """AMCL's first pose is latched. Asking any other publisher for that would log an error."""
        sources = (
            [] if self._hears_latched else self._node.get_publishers_info_by_topic(self._topic)
        )
        if any(s.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for s in sources):
            self._hears_latched = True
            self._node.create_subscription(
                PoseWithCovarianceStamped, self._topic, self._on_pose, LATCHED_QOS
            )

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        node, localisation = self._node, self._localisation
        stamp, last_stamp = (stamp_nanoseconds(m.header) for m in (message, self._last))
        if self._hears_latched and (stamp, message.pose.pose) == (last_stamp, self._last.pose.pose):
            return  # Both subscriptions get it.
        try:
            pose = Pose.of(planar_pose(message.pose.pose))
        except UnusableMessage as reason:
            node.health.drop(self._topic, str(reason))
            return
        self._last, now, seconds = message, node.now(), stamp / 1e9
        times = (localisation.clock.when(seconds), now + seconds - node.date()) if stamp else (now,)
        variance = max(message.pose.covariance[0], message.pose.covariance[7])
        localisation.on_correction(now, Correction(pose, times, math.sqrt(abs(variance))))
        if localisation.corrections.dropped:
            node.health.drop(self._topic, "doubtful", localisation.corrections.why_dropped)
