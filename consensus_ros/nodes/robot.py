"""The robot node. It owns the position: it publishes its state and moves to the setpoint."""

import time
from typing import Any

from geometry_msgs.msg import PoseStamped

from consensus_ros.nodes.messages import fill
from consensus_ros.nodes.swarm_node import SwarmNode
from consensus_ros.nodes.topics import OFFERED, wire_publisher, wire_subscription
from consensus_ros.nodes.transmitter import Body, IdealBody, Transmitter
from consensus_ros.nodes.wire import Beacon, Setpoint, Vector
from consensus_ros.runs.markers import pose_fields
from consensus_ros.scenario.swarm import Swarm


class RobotNode(SwarmNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("robot", **options)
        swarm = self.read_swarm()
        index = 0 if swarm is None else self.own_index(swarm)
        self._driver = None
        body: Body
        if swarm is not None and swarm.scenario.motion.drives:
            from consensus_ros.nodes.driver import Driver

            body = self._driver = Driver(self, swarm, index)
            offset = swarm.offsets[index].tolist()
        else:
            body = self._ideal = IdealBody(self._start(swarm, index))
            offset = [0.0] * len(body.position) if swarm is None else swarm.offsets[index].tolist()
            self._poses = self.create_publisher(PoseStamped, "pose", OFFERED)
        fingerprint = None if swarm is None else swarm.fingerprint
        self._transmitter = Transmitter(body, offset, fingerprint, wire_publisher(self, "state"))
        drop = self.health.drop
        wire_subscription(self, self.beside("beacon"), Beacon, self._on_beacon, drop)
        wire_subscription(self, "setpoint", Setpoint, self._transmitter.on_setpoint, drop)

    def stand_down(self) -> None:
        if self._driver is not None:
            self._driver.halt()

    def _on_beacon(self, beacon: Beacon) -> None:
        self._transmitter.on_beacon(beacon, time.monotonic())
        if self._driver is not None:
            self._driver.on_beacon(beacon)
        elif self._poses.get_subscription_count():
            # Beacons come at a pace that tools can follow, even when rounds run flat out.
            fields = pose_fields(self._ideal.position, 0.0, self.get_clock().now().nanoseconds)
            self._poses.publish(fill(PoseStamped(), fields))

    def _start(self, swarm: Swarm | None, index: int) -> Vector:
        usual = [0.0, 0.0] if swarm is None else swarm.starts[index].tolist()
        given = self.setting("position", "An ideal robot's start, with 1 to 3 coordinates.", usual)
        lengths = (1, 2, 3) if swarm is None else (len(usual),)
        try:
            position = [] if isinstance(given, str) else [float(value) for value in given]
        except (TypeError, ValueError):
            position = []
        if len(position) not in lengths or not sum(map(abs, position)) <= 3e12:
            raise self.bad_setting("position", given, f"give finite coordinates like {usual}")
        return position
