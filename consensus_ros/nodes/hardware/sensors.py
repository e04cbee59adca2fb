"""The messages from which a robot node learns of obstacles."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import LaserScan

from consensus_ros.motion.autopilot import Autopilot
from consensus_ros.motion.sender_clock import SenderClock
from consensus_ros.motion.sources.neighbours import Neighbours
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.nodes.hardware.clocks import BaseClock, usable_stamp
from consensus_ros.nodes.plumbing.conversions import planar_pose
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import SUBSCRIBER_QOS
from consensus_ros.protocol.messages import UnusableMessage
from consensus_ros.scenario.types import BaseWiring
from consensus_ros.world.plane import as_points

_LONGEST_SWEEP = 0.5
"""Seconds. A `time_increment` that gives more is taken for wrong."""


def listen_to_poses(node: SwarmNode, others: dict[int, str], neighbours: Neighbours) -> None:
    """`others` has the names of the other robots, by their index."""

    def on_pose(topic: str, robot: int, clock: SenderClock, message: PoseStamped) -> None:
        try:
            position = as_points(planar_pose(message.pose))
            stamp = usable_stamp(node, message.header, clock)
        except UnusableMessage as reason:
            node.health.drop(topic, str(reason))
        else:
            neighbours.on_poses(clock.time_of(stamp, node.now()), (0, robot), position)

    for robot, name in others.items():
        topic = node.fleet_topic(f"{name}/pose")
        callback = partial(on_pose, topic, robot, SenderClock())
        node.create_subscription(PoseStamped, topic, callback, SUBSCRIBER_QOS)


def listen_to_scans(
    node: SwarmNode,
    wiring: BaseWiring,
    autopilot: Autopilot,
    base_clock: BaseClock,
    then: Callable[[float, Scan], None] | None = None,
) -> None:
    """`then` gets each scan too, after its stamp."""

    def on_scan(message: LaserScan) -> None:
        assert autopilot.scanner is not None
        try:
            scan = _scan_of(message, wiring.scan_upside_down)
            stamp = usable_stamp(node, message.header, autopilot.scanner.clock)
        except UnusableMessage as reason:
            node.health.drop(wiring.scan_topic, str(reason))
            return
        if not (node.uses_sim_time or autopilot.localisation.is_odometry):
            base_clock.listen()
        now = node.now()
        autopilot.on_scan(now, stamp, scan, clocks=(base_clock.read(now), node.date()))
        if then:
            then(stamp, scan)

    node.create_subscription(LaserScan, wiring.scan_topic, on_scan, SUBSCRIBER_QOS)


def _scan_of(message: LaserScan, upside_down: bool) -> Scan:
    ranges = np.array(message.ranges, dtype=float)
    has_angles = math.isfinite(message.angle_min + message.angle_increment)
    if not (len(ranges) and has_angles and message.range_min < message.range_max):
        raise UnusableMessage("malformed")
    angles = message.angle_min + message.angle_increment * np.arange(len(ranges))
    duration = message.time_increment * (len(ranges) - 1)
    return Scan(
        ranges[None],
        -angles if upside_down else angles,
        message.range_min,
        message.range_max,
        duration if 0 < duration <= _LONGEST_SWEEP else 0.0,
    )
