"""The messages from which a robot node learns of obstacles."""

import math
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import LaserScan

from consensus_ros.motion.autopilot import Autopilot
from consensus_ros.motion.sources.neighbours import Neighbours
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.nodes.plumbing.conversions import planar_pose
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import SUBSCRIBER_QOS
from consensus_ros.protocol.messages import UnusableMessage
from consensus_ros.scenario.types import BaseWiring
from consensus_ros.world.plane import as_points


def listen_to_poses(node: SwarmNode, others: dict[int, str], neighbours: Neighbours) -> None:
    """`others` has the names of the other robots, by their index."""

    def on_pose(topic: str, robot: int, message: PoseStamped) -> None:
        try:
            position = as_points(planar_pose(message.pose))
        except UnusableMessage as reason:
            node.health.drop(topic, str(reason))
        else:
            neighbours.on_poses(node.now(), (0, robot), position)

    for robot, name in others.items():
        topic = node.fleet_topic(f"{name}/pose")
        node.create_subscription(PoseStamped, topic, partial(on_pose, topic, robot), SUBSCRIBER_QOS)


def listen_to_scans(node: SwarmNode, wiring: BaseWiring, autopilot: Autopilot) -> None:
    def on_scan(scan: LaserScan) -> None:
        ranges = np.array(scan.ranges, dtype=float)
        has_angles = math.isfinite(scan.angle_min + scan.angle_increment)
        if not (len(ranges) and has_angles and scan.range_min < scan.range_max):
            node.health.drop(wiring.scan_topic, "malformed")
            return
        angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        angles = -angles if wiring.scan_upside_down else angles
        autopilot.on_scan(node.now(), Scan(ranges[None], angles, scan.range_min, scan.range_max))

    node.create_subscription(LaserScan, wiring.scan_topic, on_scan, SUBSCRIBER_QOS)
