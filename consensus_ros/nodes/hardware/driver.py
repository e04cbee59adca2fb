"""The body of a robot that drives: its autopilot, joined to its topics, services and timers."""

import dataclasses
import time
from collections.abc import Callable

import numpy as np
from std_msgs.msg import String

from consensus_ros.agent.agent import Plan
from consensus_ros.model.status import Phase
from consensus_ros.motion.kinematics import MOTION_STEP, Pose, Velocity
from consensus_ros.motion.localisation.motion_checks import Finding
from consensus_ros.motion.localisation.tracking import Checks
from consensus_ros.nodes.hardware.pose_input import PoseInput
from consensus_ros.nodes.hardware.pose_output import PoseOutput
from consensus_ros.nodes.hardware.sensors import listen_to_poses, listen_to_scans
from consensus_ros.nodes.hardware.velocity_output import VelocityOutput
from consensus_ros.nodes.plumbing.swarm_node import NO_CLOCK, SwarmNode
from consensus_ros.nodes.plumbing.topics import PUBLISHER_QOS, wire_publisher, wire_subscription
from consensus_ros.protocol.messages import Beacon, LastSeen, OdometryReport, RollCall, Vector
from consensus_ros.scenario.autopilots import new_autopilot
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.wiring import base_wiring
from consensus_ros.world.plane import as_points

_DISCOVERY_TIME = 3.0
"""Seconds for discovery, before what is still missing is reported as a fault."""


class Driver:
    def __init__(self, node: SwarmNode, swarm: Swarm, index: int) -> None:
        self._node, self._size, self._index = node, swarm.size, index
        self._start = swarm.start_poses[index].tolist()
        self._is_external = swarm.scenario.motion.is_external
        self._is_driven = swarm.scenario.is_driven(index)
        wiring = base_wiring(swarm.scenario, index)
        wiring = dataclasses.replace(wiring, scan_topic=node.resolve_topic_name(wiring.scan_topic))
        keeps_time = self._is_external or swarm.scenario.motion.physics
        checks = Checks.ALL if keeps_time else Checks.JUMPS
        autopilot = new_autopilot([swarm], slice(index, index + 1), wiring, node.now(), checks)
        self._autopilot, localisation = autopilot, autopilot.localisation
        output = PoseOutput(node, wiring.pose_topic, localisation)
        self._poses = PoseInput(node, wiring, localisation, lambda stamp, *_: output.publish(stamp))
        self._wheels = VelocityOutput(node, wiring, self._poses, localisation)
        if autopilot.scanner:
            listen_to_scans(node, wiring, autopilot, self._wheels.base_clock)
        others = {robot: name for robot, name in enumerate(swarm.names) if robot != index}
        listen_to_poses(node, others, autopilot.neighbours)
        self._run: float | None = None
        self._created_at = time.monotonic()
        self._faults = node.create_publisher(String, "pose_fault", PUBLISHER_QOS)
        self._troubles = node.create_publisher(String, "trouble", PUBLISHER_QOS)
        drifts = swarm.scenario.motion.odometry_drifts
        self._report = wire_publisher(node, "odometry_report") if drifts else None
        wire_subscription(node, node.fleet_topic("roll_call"), RollCall, self._on_roll_call)
        wire_subscription(node, node.fleet_topic("last_seen"), LastSeen, self._on_last_seen)
        if self._is_external:
            node.serve("trust_pose", lambda: self._clear(localisation.trust))
            node.serve("reset_to_start", lambda: self._clear(localisation.reset_to_start))
        node.on_simulator_reset += [localisation.on_simulator_reset, self.halt]
        node.every(MOTION_STEP, lambda: self._send(autopilot.command(self._check_wiring())))
        node.every(0.25, self._watch, real_time=True)

    def locate(self) -> Vector | None:
        if not self._autopilot.locate(self._check_wiring())[0]:
            return None
        return tuple(self._autopilot.localisation.pose.rows()[0, :2].tolist())

    def go_to(self, plan: Plan) -> None:
        self._autopilot.head_for(self._node.now(), plan.goals())

    def on_beacon(self, beacon: Beacon) -> None:
        autopilot, was_running = self._autopilot, self._autopilot.phase == Phase.RUNNING
        if self._run not in (None, beacon.run):
            autopilot.neighbours.forget_roll_call()
            self._warn_of_a_second_run()
        self._run = beacon.run
        autopilot.on_beacon(self._node.now(), beacon.phase, beacon.members)
        if was_running and beacon.phase != Phase.RUNNING:
            self.halt()  # At once, and not only with the next command.

    def halt(self) -> None:
        self._autopilot.drop_goals()
        self._send(self._autopilot.stand_still(self._node.now()))

    def _check_wiring(self) -> float:
        """Tell the autopilot of any trouble with the clock or the base's topics. Returns now."""
        wheels = None if self._is_driven else self._wheels.trouble
        clock = NO_CLOCK if self._node.clock_is_stopped() else None
        self._autopilot.wiring_trouble = clock or self._poses.trouble or wheels
        return self._node.now()

    def _send(self, command: Velocity) -> None:
        if not self._is_driven:  # Such a robot is not ours to stop.
            self._wheels.send(command)

    def _on_roll_call(self, roll_call: RollCall) -> None:
        if roll_call.run == self._run and len(roll_call.statuses) == self._size:
            positions = as_points(roll_call.positions)
            self._autopilot.neighbours.on_roll_call(np.array([roll_call.statuses]), positions[None])

    def _on_last_seen(self, last_seen: LastSeen) -> None:
        if last_seen.run == self._run and len(last_seen.poses) == self._size:
            pose, frame = last_seen.poses[self._index], last_seen.frames[self._index]
            has_run = list(pose) != self._start
            self._autopilot.localisation.expect_at(
                Pose.of(pose), Pose.of(frame) if has_run else None
            )

    def _clear(self, action: Callable[[], None]) -> tuple[bool, str]:
        action()
        trouble = self._with_cure(self._autopilot.why_unfit(self._check_wiring()).get(0))
        return trouble is None, trouble or "the pose is trusted, and the robot takes part again"

    def _watch(self) -> None:
        """Runs in real time, so that it still stops the robot when simulated time stands."""
        self._poses.inspect()
        self._wheels.inspect()
        autopilot, now = self._autopilot, self._check_wiring()
        reason = self._with_cure(autopilot.why_stand_still(now).get(0))
        if autopilot.wiring_trouble:
            self._send(autopilot.stand_still(now))
        if fault := autopilot.localisation.faults.get(0):
            self._faults.publish(String(data=fault))
        trouble = autopilot.troubles(now).get(0, "")
        self._troubles.publish(String(data=trouble))
        self._report_odometry()
        is_discovered = time.monotonic() - self._created_at > _DISCOVERY_TIME
        if fault or autopilot.phase == Phase.RUNNING or is_discovered:
            self._node.health.report(f"standing still: {reason}" if reason else trouble or None)

    def _report_odometry(self) -> None:
        localisation = self._autopilot.localisation
        if self._report and self._run and localisation.frame and localisation.is_odometry:
            metres, dropped = localisation.uncorrected_metres[0], localisation.corrections.dropped
            self._report(
                OdometryReport(self._run, metres, dropped, localisation.frame.rows()[0].tolist())
            )

    def _with_cure(self, reason: str | None) -> str | None:
        """A real robot has services to clear a fault of its pose."""
        if not self._is_external or reason not in self._autopilot.localisation.faults.values():
            return reason
        doubt = self._autopilot.localisation.doubts.get(0)
        if doubt and reason == doubt.finding.text and doubt.finding is not Finding.JUMPED:
            return f"{reason}. It will try again by itself"
        trust, reset = map(self._node.resolve_service_name, ("trust_pose", "reset_to_start"))
        return f"{reason}. To go on, call {trust}, or put it on its mark and call {reset}"

    def _warn_of_a_second_run(self) -> None:
        if self._autopilot.localisation.would_miss_being_carried_back:
            self._node.get_logger().warning(
                "a new run starts from where its odometry says the last one ended; if the robot "
                f"was carried back, call {self._node.resolve_service_name('reset_to_start')} first"
            )
