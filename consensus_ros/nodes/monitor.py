"""What the channel node shows of a run: progress in the log, diagnostics and markers."""

import time
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from consensus_ros.model.arrays import spread
from consensus_ros.nodes.coordinator import Coordinator
from consensus_ros.nodes.health import status
from consensus_ros.nodes.messages import fill
from consensus_ros.nodes.swarm_node import NO_CLOCK, SwarmNode
from consensus_ros.nodes.topics import OFFERED
from consensus_ros.nodes.wire import Phase
from consensus_ros.runs.markers import marker_fields
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.events import Ending, Outcome

_MARKER_PERIOD = 0.1
_PROGRESS_PERIOD = 1.0


class Monitor:
    def __init__(
        self, node: SwarmNode, swarm: Swarm, coordinator: Coordinator, folder: Path
    ) -> None:
        self._node, self._swarm, self._coordinator, self._folder = node, swarm, coordinator, folder
        self._markers = node.create_publisher(MarkerArray, "markers", OFFERED)
        self._drawn_at = self._told_at = time.monotonic()
        self._told = ""
        node.health.others = self._robot_statuses
        node.health.publish()

    def tick(self) -> None:
        now, roster = time.monotonic(), self._coordinator.roster
        split = None if roster.connected else "the robots that take part are not strongly connected"
        self._node.health.report(NO_CLOCK if self._node.clock_is_stopped() else split)
        if now - self._drawn_at >= _MARKER_PERIOD and self._markers.get_subscription_count():
            self._draw()
            # Building markers for a large swarm is slow, and must not take the rounds' time.
            self._drawn_at = now + 4 * (time.monotonic() - now)
        if now - self._told_at >= _PROGRESS_PERIOD:
            self._told_at, text = now, self._progress()
            if text and text != self._told:
                self._node.get_logger().info(text)
                self._told = text

    def conclude(self, ending: Ending) -> None:
        text = f"{ending.outcome.value} after {self._coordinator.round} rounds: {ending.reason}"
        if ending.outcome == Outcome.FAILED:
            self._node.get_logger().error(text)
        else:
            self._node.get_logger().info(f"{text} (record: {self._folder})")

    def _absent(self) -> set[int]:
        coordinator = self._coordinator
        if coordinator.phase == Phase.WAITING:
            return set(range(self._swarm.size)) - coordinator.ready(self._node.now())
        return set(coordinator.roster.missing_since)

    def _progress(self) -> str:
        coordinator, snapshot = self._coordinator, self._coordinator.snapshot
        if coordinator.phase == Phase.WAITING:
            if absent := self._absent():
                return f"waiting for {coordinator.roster.names(absent)}"
            service = self._node.resolve_service_name("start")
            return f"all robots are ready: ros2 service call {service} std_srvs/srv/Trigger"
        if coordinator.phase != Phase.RUNNING or snapshot is None:
            return ""
        return f"round {snapshot.round}: spread {spread(snapshot.states - self._swarm.offsets):.3g}"

    def _robot_statuses(self) -> list[DiagnosticStatus]:
        absent = self._absent()
        return [
            status(name, f"{name} is missing" if robot in absent else None, "takes part")
            for robot, name in enumerate(self._swarm.names)
        ]

    def _draw(self) -> None:
        snapshot, air = self._coordinator.snapshot, self._coordinator.transmission
        if snapshot is None or air is None:
            return
        motion, stamp = self._swarm.scenario.motion, self._node.get_clock().now().nanoseconds
        radius = motion.radius if motion.drives else 0.0
        fields = marker_fields(
            snapshot.states, snapshot.setpoints, self._swarm.arcs, air.gains, radius, stamp
        )
        markers = [fill(Marker(), marker, points=Point, colors=ColorRGBA) for marker in fields]
        self._markers.publish(MarkerArray(markers=markers))
