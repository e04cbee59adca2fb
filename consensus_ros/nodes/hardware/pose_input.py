"""A robot node's pose: from the base, a tracker or TF to the localisation."""

from collections.abc import Callable

from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.localisation import Localisation
from consensus_ros.nodes.hardware.clocks import usable_stamp
from consensus_ros.nodes.hardware.correction_input import CorrectionInput
from consensus_ros.nodes.hardware.topic_types import match_type
from consensus_ros.nodes.plumbing.conversions import planar_pose, stamp_nanoseconds
from consensus_ros.nodes.plumbing.requirements import has_tf
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import SUBSCRIBER_QOS
from consensus_ros.protocol.messages import UnusableMessage
from consensus_ros.scenario.types import BaseWiring

_TYPES = {"odometry": Odometry, "pose_stamped": PoseStamped}
if has_tf():
    from tf2_msgs.msg import TFMessage

    from consensus_ros.nodes.hardware.tf_input import TfInput

    _TYPES["tf"] = TFMessage

Listener = Callable[[int, PoseMessage, Pose], None]
"""Takes a reading's stamp in nanoseconds, the pose as it came, and the base's pose by it."""


class PoseInput:
    def __init__(
        self, node: SwarmNode, wiring: BaseWiring, localisation: Localisation, then: Listener
    ) -> None:
        """`then` is called once the localisation has taken a reading."""
        self._node, self._wiring, self._localisation, self._then = node, wiring, localisation, then
        self._topic = node.resolve_topic_name(wiring.pose_topic)
        self._mount_to_base = Pose.of(wiring.pose_mount).inverse()
        self.type = "auto"
        self.trouble: str | None = "looking for its base"
        self._stamp = 0
        self._tf: TfInput | None = None
        self._corrections = None
        if wiring.correction_topic not in (None, wiring.pose_topic):
            self._corrections = CorrectionInput(node, str(wiring.correction_topic), localisation)
        self._subscribe(wiring.pose_type)

    def inspect(self) -> None:
        """See who publishes the pose."""
        sources = self._node.get_publishers_info_by_topic(self._topic)
        pose_type, self.trouble = match_type(self._topic, "pose_type", self.type, sources, _TYPES)
        self._subscribe(pose_type)
        if self._tf and not self.trouble:
            self.trouble = self._tf.inspect()
        if self._corrections:
            self._corrections.inspect()

    def _subscribe(self, pose_type: str) -> None:
        if pose_type == self.type or pose_type not in _TYPES:
            return
        self.type = pose_type
        if pose_type == "tf":
            self._tf = TfInput(self._node, self._wiring, self._on_reading, self._on_frame)
        else:
            kind = _TYPES[pose_type]
            self._node.create_subscription(kind, self._topic, self._on_pose, SUBSCRIBER_QOS)

    def _on_pose(self, message: Odometry | PoseStamped) -> None:
        is_odometry = self.type == "odometry"
        pose = message.pose.pose if is_odometry else message.pose
        try:
            tracked = Pose.of(planar_pose(pose, self._wiring.up_axis))
        except UnusableMessage as reason:
            self._node.health.drop(self._topic, str(reason))
        else:
            self._on_reading(message.header, pose, tracked, is_odometry)

    def _on_reading(
        self, header: Header, raw: PoseMessage, tracked: Pose, is_odometry: bool
    ) -> None:
        node, localisation, stamp = self._node, self._localisation, stamp_nanoseconds(header)
        try:
            seconds = usable_stamp(node, header, localisation.clock)
            if stamp and stamp == self._stamp:
                raise UnusableMessage("duplicate")  # A tracker that lost its target repeats itself.
        except UnusableMessage as reason:
            node.health.drop(self._topic, str(reason))
            return
        went_back = localisation.clock.went_back(seconds)
        now, self._stamp = node.now(), stamp
        # After a simulator's reset, its first pose may come before its first /clock message.
        if node.uses_sim_time and went_back:
            localisation.on_simulator_reset()
        frame, reading = self._wiring.pose_frame, tracked.then(self._mount_to_base)
        from_start = frame == "odom" or (frame == "auto" and is_odometry)
        localisation.on_reading(now, seconds, reading, from_start)
        self._then(stamp, raw, reading)

    def _on_frame(self, frame: Pose) -> None:
        self._localisation.on_frame(self._node.now(), frame)
        if (corrections := self._localisation.corrections).dropped:
            self._node.health.drop(self._topic, "doubtful", corrections.why_dropped)
