"""A frame of our own for each robot, so that one RViz shows the whole fleet."""

from collections.abc import Mapping

from geometry_msgs.msg import TransformStamped
from tf2_msgs.msg import TFMessage

from consensus_ros.nodes.plumbing.conversions import pose_message
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import PUBLISHER_QOS
from consensus_ros.protocol.messages import Vector


class FleetFrames:
    """Their names are no base's, so no base's frame gets a second parent."""

    def __init__(self, node: SwarmNode) -> None:
        self._node, self._prefix = node, f"consensus_ros{node.get_namespace().rstrip('/')}"
        self._publisher = node.create_publisher(TFMessage, "/tf", PUBLISHER_QOS)

    @property
    def is_wanted(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def publish(self, poses: Mapping[str, tuple[Vector, float]]) -> None:
        """A position and a yaw for each robot's name."""
        stamp, transforms = self._node.get_clock().now().nanoseconds, []
        for name, (position, yaw) in poses.items():
            stamped = pose_message(position, yaw, stamp, self._node.world_frame)
            frame = TransformStamped(header=stamped.header, child_frame_id=f"{self._prefix}/{name}")
            point, moved = stamped.pose.position, frame.transform.translation
            moved.x, moved.y, moved.z = point.x, point.y, point.z
            frame.transform.rotation = stamped.pose.orientation
            transforms.append(frame)
        self._publisher.publish(TFMessage(transforms=transforms))
