"""The two sources of obstacles for a robot node."""

import math
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import LaserScan

from consensus_ros.model.arrays import Mask
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.localisation import Localisation
from consensus_ros.motion.scan import scan_points
from consensus_ros.nodes.plumbing.conversions import planar_pose
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import SUBSCRIBER_QOS
from consensus_ros.protocol.messages import UnusableMessage
from consensus_ros.scenario.document import listing
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import BaseWiring, Scenario
from consensus_ros.world.obstacles import Obstacles
from consensus_ros.world.plane import Points, as_points

_USUAL_POSE_AGE = 0.1
"""Seconds. The barrier's reaction time allows for a pose this old."""


class PoseSensor:
    """Sees the other robots within range. One that was never heard of stands at its start."""

    def __init__(self, node: SwarmNode, swarm: Swarm, index: int) -> None:
        self._node, self._swarm = node, swarm
        self._others = np.arange(swarm.size) != index
        self._positions = as_points(swarm.starts)
        self._seen_at = np.full(swarm.size, math.inf)
        # Simulated robots with their own radios may have no network at all, and can do no harm.
        self._may_be_blind = swarm.scenario.has_own_radios and not swarm.scenario.motion.is_external
        for robot in np.flatnonzero(self._others).tolist():
            topic = node.fleet_topic(f"{swarm.names[robot]}/pose")
            on_pose = partial(self._on_pose, topic, robot)
            node.create_subscription(PoseStamped, topic, on_pose, SUBSCRIBER_QOS)

    def trouble(self, now: float) -> str | None:
        return None

    def blind_spot(self, now: float, members: Mask) -> str | None:
        """Two robots can both hear the channel and still not have found each other."""
        if self._may_be_blind:
            return None
        stale = np.abs(now - self._seen_at) > self._swarm.scenario.timing.source_timeout
        unseen = [self._swarm.names[r] for r in np.flatnonzero(members & self._others & stale)]
        return f"it gets no pose from {listing(unseen)}, which may be moving" if unseen else None

    def obstacles(self, now: float, position: complex, distrusted: Points) -> Obstacles:
        """`distrusted` is where the robots that do not trust their poses were last seen."""
        motion, timeout = self._swarm.scenario.motion, self._swarm.scenario.timing.source_timeout
        # A robot that has gone quiet may have driven on until its own timeout stopped it.
        others = self._others & (np.isfinite(self._seen_at) | (not self._may_be_blind))
        quiet = np.clip((now - self._seen_at[others] - _USUAL_POSE_AGE) / timeout, 0, 1)
        room = quiet * (motion.max_speed * (timeout + motion.latency) + motion.braking_distance)
        offsets = np.concatenate([self._positions[others], distrusted]) - position
        radii = motion.radius + np.append(
            room, np.full(len(distrusted), motion.room_when_distrusted)
        )
        near = np.abs(offsets) - radii + motion.radius <= motion.sensing_range
        return Obstacles(offsets[None, near], radii[None, near])

    def _on_pose(self, topic: str, robot: int, message: PoseStamped) -> None:
        try:
            x, y, _ = planar_pose(message.pose)
        except UnusableMessage as reason:
            self._node.health.drop(topic, str(reason))
        else:
            self._positions[robot], self._seen_at[robot] = complex(x, y), self._node.now()


class ScanSensor:
    """Keeps the last scan in the world frame, so that it stays true while the robot moves."""

    def __init__(
        self, node: SwarmNode, scenario: Scenario, wiring: BaseWiring, localisation: Localisation
    ) -> None:
        self._node, self._scenario, self._localisation = node, scenario, localisation
        self._mount = Pose.of(wiring.scan_mount)
        self._angle_sign = -1 if wiring.scan_upside_down else 1
        self._topic = node.resolve_topic_name(wiring.scan_topic)
        self._points: Points = np.empty(0, dtype=complex)
        self._scanned_at = -math.inf
        node.create_subscription(LaserScan, self._topic, self._on_scan, SUBSCRIBER_QOS)

    def trouble(self, now: float) -> str | None:
        fresh = now - self._scanned_at <= self._scenario.timing.source_timeout
        return None if fresh else f"its scan on {self._topic} is stale or missing"

    def blind_spot(self, now: float, members: Mask) -> str | None:
        return None

    def obstacles(self, now: float, position: complex, distrusted: Points) -> Obstacles:
        """A scanner sees distrusted robots where they really are."""
        return Obstacles(self._points[None] - position, 0.0)

    def _on_scan(self, scan: LaserScan) -> None:
        ranges = np.array(scan.ranges, dtype=float)
        has_angles = math.isfinite(scan.angle_min + scan.angle_increment)
        if not (len(ranges) and has_angles and scan.range_min < scan.range_max):
            self._node.health.drop(self._topic, "malformed")
            return
        motion, pose = self._scenario.motion, self._localisation.pose
        angles = self._angle_sign * (scan.angle_min + scan.angle_increment * np.arange(len(ranges)))
        valid = (scan.range_min, scan.range_max)
        points = scan_points(pose.then(self._mount), ranges, angles, valid, motion.sensing_range)
        # Returns from well inside the robot's own disc are its own posts and cables.
        self._points = points[np.abs(points - pose.position) > 0.8 * motion.radius]
        self._scanned_at = self._node.now()
