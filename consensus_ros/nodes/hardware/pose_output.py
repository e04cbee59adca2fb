"""A robot's pose in the world, on `pose`, for the other robots, the channel and tools."""

import math

from geometry_msgs.msg import PoseStamped

from consensus_ros.motion.kinematics import MOTION_STEP
from consensus_ros.motion.localisation.localisation import Localisation
from consensus_ros.nodes.plumbing.conversions import pose_message
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import PUBLISHER_QOS

_PERIOD_BEFORE_A_RUN = 0.25
"""Nobody drives yet, and discovery needs the network."""


class PoseOutput:
    def __init__(self, node: SwarmNode, pose_topic: str, localisation: Localisation) -> None:
        self._node, self._localisation = node, localisation
        self._stamp, self._published_at = 0, -math.inf
        # Motion capture may publish on `pose` itself, and then that is all that others need.
        self._publisher = None
        if node.resolve_topic_name(pose_topic) != node.resolve_topic_name("pose"):
            self._publisher = node.create_publisher(PoseStamped, "pose", PUBLISHER_QOS)

    def publish(self, stamp: int) -> None:
        """With the stamp of the latest reading, in nanoseconds."""
        now, localisation = self._node.now(), self._localisation
        since = max(abs(stamp - self._stamp) / 1e9, now - self._published_at)
        period = _PERIOD_BEFORE_A_RUN if localisation.waits_for_a_run else MOTION_STEP
        if self._publisher and since >= 0.8 * period and localisation.should_publish_pose[0]:
            self._stamp, self._published_at = stamp, now
            *position, yaw = localisation.pose.rows()[0].tolist()
            self._publisher.publish(pose_message(position, yaw, stamp, self._node.world_frame))
