"""A robot's pose and corrections from TF. Only this and `fleet_frames` need tf2_msgs."""

import posixpath
import time
from collections.abc import Callable

from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import TransformStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.frame_tree import FrameTree
from consensus_ros.nodes.plumbing.conversions import planar_pose
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import LATCHED_QOS
from consensus_ros.protocol.messages import UnusableMessage
from consensus_ros.scenario.types import BaseWiring

_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""A whole fleet may share the topic."""
_SECONDS_TO_SEE_ALL_FRAMES = 0.7


class TfInput:
    def __init__(
        self,
        node: SwarmNode,
        wiring: BaseWiring,
        on_reading: Callable[[Header, PoseMessage, Pose, bool], None],
        on_frame: Callable[[Pose], None],
    ) -> None:
        """`on_reading` also learns if it is odometry. `on_frame` gets that odometry's frame."""
        self._node, self._up_axis = node, wiring.up_axis
        self._on_reading, self._on_frame = on_reading, on_frame
        self._topic = node.resolve_topic_name(wiring.pose_topic)
        name = posixpath.basename(node.get_namespace())
        frames = [name, f"{name}/base_link", f"{name}/base_footprint"]
        if name in self._topic.split("/"):  # On a shared topic these would be anyone's.
            frames += ["base_link", "base_footprint"]
        self._tree = FrameTree(node.world_frame, [wiring.tf_frame] if wiring.tf_frame else frames)
        self._first_heard_at: float | None = None
        node.create_subscription(TFMessage, self._topic, self._on_moving, _QOS)
        node.create_subscription(TFMessage, f"{self._topic}_static", self._on_static, LATCHED_QOS)

    def inspect(self) -> str | None:
        """What is wrong with the frames."""
        heard_at = self._first_heard_at
        if heard_at is None or time.monotonic() - heard_at < _SECONDS_TO_SEE_ALL_FRAMES:
            return f"nothing has come on {self._topic} yet"
        return self._tree.choose_frame()

    def _on_static(self, message: TFMessage) -> None:
        for transform in message.transforms:
            if pose := self._planar(transform):
                self._tree.add_static(*_frames(transform), pose)

    def _on_moving(self, message: TFMessage) -> None:
        self._first_heard_at = self._first_heard_at or time.monotonic()
        tree = self._tree
        for transform in message.transforms:
            parent, child = _frames(transform)
            tree.add_moving(parent, child)
            if tree.is_the_robots(child):
                pose = self._planar(transform, self._up_axis)
                if pose and (reading := tree.reading(pose)):
                    self._on_reading(transform.header, _as_pose(transform), *reading)
            elif tree.is_its_odometrys(child):
                pose = self._planar(transform)
                if pose and (frame := tree.odometry_frame(parent, pose)):
                    self._on_frame(frame)

    def _planar(self, transform: TransformStamped, up_axis: str = "z") -> Pose | None:
        try:
            return Pose.of(planar_pose(_as_pose(transform), up_axis))
        except UnusableMessage as reason:
            self._node.health.drop(self._topic, str(reason))
            return None


def _frames(transform: TransformStamped) -> tuple[str, str]:
    return transform.header.frame_id.lstrip("/"), transform.child_frame_id.lstrip("/")


def _as_pose(transform: TransformStamped) -> PoseMessage:
    pose, moved = (
        PoseMessage(orientation=transform.transform.rotation),
        transform.transform.translation,
    )
    pose.position.x, pose.position.y, pose.position.z = moved.x, moved.y, moved.z
    return pose
