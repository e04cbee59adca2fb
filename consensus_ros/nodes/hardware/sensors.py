"""The two sources of obstacles for a robot node."""

import math
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import LaserScan

from consensus_ros.motion.kinematics import compose
from consensus_ros.motion.sensing import Obstacles, scan_points
from consensus_ros.nodes.hardware.base_connection import BaseConnection
from consensus_ros.nodes.plumbing.conversions import planar_pose
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import SUBSCRIBER_QOS
from consensus_ros.protocol.messages import UnusableMessage
from consensus_ros.scenario.document import listing
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import BaseWiring, Scenario


class PoseSensor:
    """Sees the other robots within range. One that was never heard of stands at its start."""

    def __init__(
        self, node: SwarmNode, base_connection: BaseConnection, swarm: Swarm, index: int
    ) -> None:
        self._node, self._base_connection, self._scenario = node, base_connection, swarm.scenario
        others = [robot for robot in range(swarm.size) if robot != index]
        self._names = [swarm.names[robot] for robot in others]
        self._positions = swarm.starts[others]
        self._seen_at = np.full(len(others), math.inf)
        for row, robot in enumerate(others):
            topic = node.fleet_topic(f"{swarm.names[robot]}/pose")
            node.create_subscription(
                PoseStamped, topic, partial(self._on_pose, topic, row), SUBSCRIBER_QOS
            )

    def trouble(self, now: float) -> str | None:
        return None

    def blind_spot(self, now: float, members: int) -> str | None:
        """Two robots can both hear the channel and still not have found each other."""
        fresh = np.abs(now - self._seen_at) <= self._scenario.timing.source_timeout
        if fresh.sum() >= members - 1:
            return None
        unseen = listing(name for name, seen in zip(self._names, fresh, strict=True) if not seen)
        return f"it gets no pose from {unseen}, which may be moving"

    def obstacles(self, now: float) -> Obstacles:
        motion, timeout = self._scenario.motion, self._scenario.timing.source_timeout
        offsets = self._positions - self._base_connection.pose[:2]
        near = np.hypot(offsets[:, 0], offsets[:, 1]) <= motion.sensing_range
        # A robot that has gone quiet may have driven on until its own timeout stopped it.
        unseen = np.clip(now - self._seen_at[near] - 0.1, 0, timeout)
        return Obstacles(offsets[None, near], motion.radius + motion.max_speed * unseen)

    def _on_pose(self, topic: str, row: int, message: PoseStamped) -> None:
        try:
            self._positions[row] = planar_pose(message.pose)[:2]
        except UnusableMessage as reason:
            self._node.health.drop(topic, str(reason))
        else:
            self._seen_at[row] = self._node.now()


class ScanSensor:
    """Keeps the last scan in the world frame, so that it stays true while the robot moves."""

    def __init__(
        self, node: SwarmNode, base_connection: BaseConnection, scenario: Scenario, base: BaseWiring
    ) -> None:
        self._node, self._base_connection, self._scenario = node, base_connection, scenario
        self._mount = np.array(base.scan_mount, dtype=float)
        self._topic = node.resolve_topic_name(base.scan_topic)
        self._points = np.empty((0, 2))
        self._scanned_at = -math.inf
        node.create_subscription(LaserScan, self._topic, self._on_scan, SUBSCRIBER_QOS)

    def trouble(self, now: float) -> str | None:
        fresh = 0 <= now - self._scanned_at <= self._scenario.timing.source_timeout
        return None if fresh else f"its scan on {self._topic} is stale or missing"

    def blind_spot(self, now: float, members: int) -> str | None:
        return None

    def obstacles(self, now: float) -> Obstacles:
        return Obstacles((self._points - self._base_connection.pose[:2])[None], 0.0)

    def _on_scan(self, scan: LaserScan) -> None:
        ranges = np.array(scan.ranges, dtype=float)
        sound = (
            math.isfinite(scan.angle_min + scan.angle_increment) and scan.range_min < scan.range_max
        )
        if not sound or np.isnan(ranges).all():
            self._node.health.drop(self._topic, "malformed")
            return
        motion, pose = self._scenario.motion, self._base_connection.pose
        angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        valid = (scan.range_min, scan.range_max)
        points = scan_points(
            compose(pose, self._mount), ranges, angles, valid, motion.sensing_range
        )
        # Returns from well inside the robot's own disc are its own posts and cables.
        self._points = points[np.linalg.norm(points - pose[:2], axis=1) > 0.8 * motion.radius]
        self._scanned_at = self._node.now()
