"""The channel node's extra work for robots that drive: their poses, faults and the roll call."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Float64, String

from consensus_ros.nodes.plumbing.conversions import planar_pose, stamp_nanoseconds
from consensus_ros.nodes.plumbing.pose_log import PoseLog
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import SUBSCRIBER_QOS, wire_publisher, wire_subscription
from consensus_ros.protocol.channel_side import ChannelSide
from consensus_ros.protocol.events import Poses
from consensus_ros.protocol.messages import OdometryReport, UnusableMessage
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.wiring import SIMULATED_GAP, SIMULATED_TRUTH

_ROLL_CALL_PERIOD = 0.5
_LONGEST_FAULT = 500


class FleetWatch:
    def __init__(self, node: SwarmNode, swarm: Swarm, side: ChannelSide) -> None:
        self._node, self._side = node, side
        self._simulated = not swarm.scenario.motion.is_external
        self._publish_roll_call = wire_publisher(node, "roll_call")
        self._publish_last_seen = wire_publisher(node, "last_seen")
        self._statuses: Sequence[int] = ()
        self._called_at = -math.inf
        self._pose_log: PoseLog | None = None
        motion = swarm.scenario.motion
        truth_differs = self._simulated and (motion.misreports or motion.physics)

        def listen(kind: type, topic: str, callback: Callable[..., None], *known: object) -> None:
            node.create_subscription(kind, topic, partial(callback, *known), SUBSCRIBER_QOS)

        for robot, name in enumerate(swarm.names):
            topic = f"{name}/{SIMULATED_TRUTH if truth_differs else 'pose'}"
            listen(PoseStamped, topic, self._on_pose, topic, robot)
            listen(String, f"{name}/pose_fault", self._on_fault, robot)
            listen(String, f"{name}/trouble", self._on_trouble, robot)
            if motion.odometry_drifts:
                note = partial(side.fleet.note_odometry, robot)
                wire_subscription(node, f"{name}/odometry_report", OdometryReport, note)
        if motion.physics:
            listen(Float64, SIMULATED_GAP, lambda gap: side.fleet.note_gap(gap.data))

    def call_the_roll(self) -> None:
        """At once when a robot's status has changed, and otherwise now and then."""
        roll_call, now = self._side.fleet.roll_call(), time.monotonic()
        if roll_call.statuses != self._statuses or now - self._called_at >= _ROLL_CALL_PERIOD:
            self._statuses, self._called_at = roll_call.statuses, now
            self._publish_roll_call(roll_call)
            self._publish_last_seen(self._side.fleet.last_seen())

    def take_poses(self) -> Poses | None:
        return self._pose_log.drain() if self._pose_log else None

    def _on_fault(self, robot: int, message: String) -> None:
        self._side.membership.note_pose_fault(robot, message.data[:_LONGEST_FAULT])

    def _on_trouble(self, robot: int, message: String) -> None:
        if self._side.ending is None:  # The end of the run clears most troubles.
            self._side.fleet.troubles[robot] = message.data[:_LONGEST_FAULT]

    def _on_pose(self, topic: str, robot: int, message: PoseStamped) -> None:
        node, started_at = self._node, self._side.started_at
        try:
            pose = planar_pose(message.pose)
        except UnusableMessage as reason:
            node.health.drop(topic, str(reason))
            return
        self._side.fleet.shown[robot] = pose
        if started_at is None:
            return
        # Stamps are dates, unless time is simulated. Then `now` carries it on across a reset.
        now = node.now()
        arrival = now if node.uses_sim_time else node.date()
        if self._pose_log is None:
            self._pose_log = PoseLog(arrival - (now - started_at), shared_clock=self._simulated)
        stamp = stamp_nanoseconds(message.header) / 1e9 or arrival
        self._side.fleet.note_pose(robot, pose, self._pose_log.add(robot, stamp, arrival, pose))
