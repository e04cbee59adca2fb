"""The scenario's map on `map`, for RViz, unless a map server or a SLAM has that topic."""

import array
import time

from nav_msgs.msg import OccupancyGrid
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile

from consensus_ros.display import header_fields, map_fields
from consensus_ros.nodes.plumbing.conversions import fill
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.world.walls import Walls

_DISCOVERY_TIME = 3.0
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class MapOutput:
    def __init__(self, node: SwarmNode, walls: Walls) -> None:
        self._node, self._walls, self._created_at = node, walls, time.monotonic()
        self._publisher: Publisher | None = None
        node.every(0.5, self._look_for_others, real_time=True)

    def _look_for_others(self) -> None:
        node = self._node
        others = node.count_publishers(node.resolve_topic_name("map")) - bool(self._publisher)
        if self._publisher and others > 0:
            node.destroy_publisher(self._publisher)
            self._publisher = None
        elif (
            not (self._publisher or others)
            and time.monotonic() - self._created_at > _DISCOVERY_TIME
        ):
            self._publisher = node.create_publisher(OccupancyGrid, "map", _LATCHED)
            header = header_fields(node.get_clock().now().nanoseconds, node.world_frame)
            message = fill(OccupancyGrid(), map_fields(self._walls, header))
            message.data = array.array("b", self._walls.occupancy.tobytes())
            self._publisher.publish(message)
