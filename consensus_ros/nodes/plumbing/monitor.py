"""What the channel node shows of a run: progress in the log, diagnostics and markers."""

import time
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from consensus_ros.display import header_fields, marker_fields, obstacle_fields
from consensus_ros.model.arrays import chosen, known, point_text, spread
from consensus_ros.model.status import Phase
from consensus_ros.nodes.plumbing.conversions import fill
from consensus_ros.nodes.plumbing.health import status
from consensus_ros.nodes.plumbing.map_output import MapOutput
from consensus_ros.nodes.plumbing.requirements import has_tf
from consensus_ros.nodes.plumbing.swarm_node import NO_CLOCK, SwarmNode
from consensus_ros.nodes.plumbing.topics import PUBLISHER_QOS
from consensus_ros.protocol.channel_side import ChannelSide
from consensus_ros.protocol.events import Ending, Outcome
from consensus_ros.protocol.messages import Vector
from consensus_ros.scenario.swarm import Swarm

_MARKER_PERIOD = 0.1
_PROGRESS_PERIOD = 1.0


class Monitor:
    def __init__(self, node: SwarmNode, swarm: Swarm, side: ChannelSide, folder: Path) -> None:
        self._node, self._swarm, self._side, self._folder = node, swarm, side, folder
        self._markers = node.create_publisher(MarkerArray, "markers", PUBLISHER_QOS)
        self._frames = None
        if has_tf():
            from consensus_ros.nodes.plumbing.fleet_frames import FleetFrames

            self._frames = FleetFrames(node)
        if walls := swarm.scenario.world.walls:
            MapOutput(node, walls)
        self._drawn_at = self._logged_at = time.monotonic()
        self._last_logged = ""
        node.health.other_statuses = self._robot_statuses
        node.health.publish()

    def tick(self) -> None:
        now, membership = time.monotonic(), self._side.membership
        split = (
            None if membership.connected else "the robots that take part are not strongly connected"
        )
        self._node.health.report(NO_CLOCK if self._node.clock_is_stopped() else split)
        if now - self._drawn_at >= _MARKER_PERIOD:
            if self._markers.get_subscription_count():
                self._draw()
            if self._frames and self._frames.is_wanted and (poses := self._poses()):
                self._frames.publish(poses)
            # Building markers for a large swarm is slow, so it gets a quarter of the time at most.
            self._drawn_at = now + 4 * (time.monotonic() - now)
        if now - self._logged_at >= _PROGRESS_PERIOD:
            self._logged_at, text = now, self._progress()
            if text and text != self._last_logged:
                self._node.get_logger().info(text)
                self._last_logged = text

    def log_ending(self, ending: Ending) -> None:
        rounds = self._side.snapshot.round if self._side.snapshot else 0
        text = f"{ending.outcome.value} after {rounds} rounds: {ending.reason}"
        if ending.outcome == Outcome.FAILED:
            self._node.get_logger().error(text)
        else:
            self._node.get_logger().info(f"{text} (record: {self._folder})")

    def _absent(self) -> set[int]:
        side = self._side
        if side.phase == Phase.WAITING:
            return set(range(self._swarm.size)) - side.ready(self._node.now())
        return set(side.membership.missing_since)

    def _progress(self) -> str:
        side, snapshot = self._side, self._side.snapshot
        if side.phase == Phase.WAITING:
            if absent := self._absent():
                return f"waiting for {side.membership.names(absent)}"
            service = self._node.resolve_service_name("start")
            return f"all robots are ready: ros2 service call {service} std_srvs/srv/Trigger"
        if side.phase != Phase.RUNNING or snapshot is None:
            return ""
        centres = snapshot.centres
        text = f"round {snapshot.round}: spread {spread(centres):.3g}"
        if self._swarm.scenario.leaders and len(present := centres[known(centres)]):
            # A formation that travels keeps its spread, so only this shows progress.
            text += f", centre {point_text(present.mean(axis=0), decimals=2)}"
        return text

    def _robot_statuses(self) -> list[DiagnosticStatus]:
        absent, fleet = self._absent(), f"{self._node.get_namespace()}/".lstrip("/")
        return [
            status(fleet + name, f"{name} is missing" if robot in absent else None, "takes part")
            for robot, name in enumerate(self._swarm.names)
        ]

    def _poses(self) -> dict[str, tuple[Vector, float]]:
        names, snapshot = self._swarm.names, self._side.snapshot
        if self._swarm.scenario.motion.drives or snapshot is None:
            return {names[r]: ((x, y), yaw) for r, (x, y, yaw) in self._side.fleet.shown.items()}
        return {names[r]: (snapshot.positions[r], 0.0) for r in chosen(known(snapshot.positions))}

    def _draw(self) -> None:
        snapshot, transmission = self._side.snapshot, self._side.transmission
        if snapshot is None or transmission is None:
            return
        radius, stamp = self._swarm.scenario.body_radius, self._node.get_clock().now().nanoseconds
        header = header_fields(stamp, self._node.world_frame)
        fields = marker_fields(
            snapshot.positions, snapshot.goals, self._swarm.arcs, transmission.gains, radius, header
        )
        fields += obstacle_fields(self._swarm.scenario.obstacles, header)
        markers = [fill(Marker(), marker, points=Point, colors=ColorRGBA) for marker in fields]
        self._markers.publish(MarkerArray(markers=markers))
