"""The body of a robot that drives: steers toward its goal, and stops when anything is amiss."""

import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np
from std_msgs.msg import String

from consensus_ros.model.arrays import Mask
from consensus_ros.motion.kinematics import MOTION_STEP, Pose, Velocity
from consensus_ros.motion.localisation.localisation import Localisation
from consensus_ros.motion.pilot import Goals
from consensus_ros.nodes.hardware.pose_input import PoseInput
from consensus_ros.nodes.hardware.sensors import PoseSensor, ScanSensor
from consensus_ros.nodes.hardware.velocity_output import VelocityOutput
from consensus_ros.nodes.plumbing.swarm_node import NO_CLOCK, SwarmNode
from consensus_ros.nodes.plumbing.topics import PUBLISHER_QOS, wire_subscription
from consensus_ros.protocol.messages import Beacon, Phase, RobotStatus, RollCall, Vector
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.wiring import base_wiring
from consensus_ros.world.plane import Points, as_points

_DISCOVERY_TIME = 3.0
"""Seconds for discovery, before what is still missing is reported as a fault."""


class Driver:
    def __init__(self, node: SwarmNode, swarm: Swarm, index: int) -> None:
        self._node, self._swarm, self._index = node, swarm, index
        scenario, wiring = swarm.scenario, base_wiring(swarm.scenario, index)
        self._timeout, self._start_rule = scenario.timing.source_timeout, wiring.start
        self._pilot = swarm.new_pilot(1, node.now())
        start = Pose.of(swarm.start_poses[index])
        self._is_driven, motion = scenario.is_driven(index), scenario.motion
        if self._is_driven:
            # The filter leans on our commands, and would lag behind a robot that gets none.
            motion = dataclasses.replace(motion, pose_noise=0.0)
        self._localisation = localisation = Localisation(
            motion,
            self._pilot.expected,
            start,
            wiring.start,
            self._timeout,
            base_always_obeys=not scenario.motion.is_external,
        )
        self._poses = PoseInput(node, wiring, localisation)
        self._wheels = VelocityOutput(node, wiring, self._poses, localisation)
        self._sensor: PoseSensor | ScanSensor
        if scenario.motion.is_external and scenario.motion.sensing == "scan":
            self._sensor = ScanSensor(node, scenario, wiring, localisation)
        else:
            self._sensor = PoseSensor(node, swarm, index)
        self._beacon: Beacon | None = None
        self._roll_call: RollCall | None = None
        self._goal: Goals | None = None
        """For the time at which the position was measured that it answers."""
        self._goal_at = self._goal_measured_at = self._located_at = self._beacon_at = -math.inf
        self._created_at = time.monotonic()
        self._faults = node.create_publisher(String, "pose_fault", PUBLISHER_QOS)
        wire_subscription(node, node.fleet_topic("roll_call"), RollCall, self._on_roll_call)
        if scenario.motion.is_external:
            node.serve("trust_pose", lambda: self._clear(localisation.trust))
            node.serve("reset_to_start", lambda: self._clear(localisation.reset_to_start))
        node.on_simulator_reset += [localisation.on_simulator_reset, self.halt]
        node.every(MOTION_STEP, self._step)
        node.every(0.25, self._watch, real_time=True)

    def locate(self) -> Vector | None:
        if self._why_unfit(self._node.now()):
            return None
        self._located_at = self._localisation.measured_at
        return tuple(self._localisation.pose.rows()[0, :2].tolist())

    def go_to(self, goal: Vector | None, velocity: Vector = ()) -> None:
        self._goal, self._goal_at = None, self._node.now()
        if goal is not None and self._is_running:
            at_the_end = Goals(as_points([goal]), as_points([velocity or (0, 0)]))
            self._goal, self._goal_measured_at = (
                at_the_end.after(-self._swarm.scenario.period),
                self._located_at,
            )

    def on_beacon(self, beacon: Beacon) -> None:
        was_running = self._is_running
        if self._beacon is not None and beacon.run != self._beacon.run:
            self._warn_of_a_second_run()
        self._beacon, self._beacon_at = beacon, self._node.now()
        self._localisation.waits_for_a_run = beacon.phase == Phase.WAITING
        if beacon.phase == Phase.WAITING:
            self._localisation.expect_at(None)
        if was_running and not self._is_running:
            self.halt()

    def halt(self) -> None:
        self._goal = None
        self._stand_still()

    @property
    def _is_running(self) -> bool:
        return self._beacon is not None and self._beacon.phase == Phase.RUNNING

    def _warn_of_a_second_run(self) -> None:
        localisation = self._localisation
        if (
            self._start_rule == "declared"
            and localisation.is_odometry
            and localisation.has_left_its_mark
        ):
            self._node.get_logger().warning(
                "a new run starts from where its odometry says the last one ended; if the robot "
                f"was carried back, call {self._node.resolve_service_name('reset_to_start')} first"
            )

    def _on_roll_call(self, roll_call: RollCall) -> None:
        ours = self._beacon is not None and roll_call.run == self._beacon.run
        if ours and len(roll_call.statuses) == self._swarm.size:
            self._roll_call = roll_call
            self._localisation.expect_at(complex(*roll_call.positions[self._index]))

    def _clear(self, action: Callable[[], None]) -> tuple[bool, str]:
        action()
        trouble = self._why_unfit(self._node.now())
        return trouble is None, trouble or "the pose is trusted, and the robot takes part again"

    def _step(self) -> None:
        now, localisation = self._node.now(), self._localisation
        if self._goal is None or self._why_stand_still(now):
            self._stand_still()
            return
        pose, goal = localisation.pose, self._goal.after(now - self._goal_measured_at)
        obstacles = self._sensor.obstacles(now, pose.position[0], self._distrusted_positions())
        scenario = self._swarm.scenario
        obstacles = scenario.obstacles.beside(
            obstacles, pose.position, scenario.motion.sensing_range
        )
        self._wheels.send(
            self._pilot.command(now, pose, localisation.last_moved_at, goal, obstacles)
        )

    def _stand_still(self) -> None:
        """Zero is sent like any other velocity, again and again, since a base may miss one."""
        if self._is_driven:
            return  # It is not ours to stop.
        self._pilot.expected.note(self._node.now(), Velocity.zero(1))
        self._wheels.send(Velocity.zero(1))

    def _watch(self) -> None:
        """Runs in real time, so that it still stops the robot when simulated time stands."""
        self._poses.inspect()
        self._wheels.inspect()
        reason = self._why_stand_still(self._node.now())
        if reason:
            self._stand_still()
        if fault := self._localisation.fault:
            self._faults.publish(String(data=fault))
        if fault or self._is_running or time.monotonic() - self._created_at > _DISCOVERY_TIME:
            self._node.health.report(reason and f"standing still: {reason}")

    def _why_unfit(self, now: float) -> str | None:
        """Why the robot cannot take part in rounds."""
        localisation = self._localisation
        if self._node.clock_is_stopped():
            return NO_CLOCK
        if fault := localisation.fault:
            if not self._swarm.scenario.motion.is_external:
                return fault  # A simulated robot has no services to clear it.
            trust, reset = map(self._node.resolve_service_name, ("trust_pose", "reset_to_start"))
            return f"{fault}. To go on, call {trust}, or put it on its mark and call {reset}"
        if trouble := self._poses.trouble or (None if self._is_driven else self._wheels.trouble):
            return trouble
        if now - localisation.measured_at > self._timeout:
            return "its pose is stale or missing"
        if trouble := self._sensor.trouble(now):
            return trouble
        return None if localisation.confirmed else "it has not heard the channel yet"

    def _why_stand_still(self, now: float) -> str | None:
        if unfit := self._why_unfit(now):
            return unfit
        if self._beacon is None:
            return "it has not heard the channel yet"
        silence = now - self._beacon_at
        if self._beacon.phase != Phase.FINISHED and silence > self._timeout:
            return "it has lost the channel"
        # A round that waits for another robot makes this one's setpoint late, too.
        waiting = min(self._swarm.scenario.timing.round_timeout, self._timeout)
        if (
            self._goal
            and now - self._goal_at > self._swarm.scenario.period + waiting + self._timeout
        ):
            return "its setpoint is stale"
        return (
            self._sensor.blind_spot(now, self._members(self._beacon)) if self._is_running else None
        )

    def _members(self, beacon: Beacon) -> Mask:
        """Who may be moving. Until a roll call fits the beacon's count, that is everyone."""
        if self._roll_call is not None and self._roll_call.run == beacon.run:
            members = np.array(self._roll_call.statuses) == RobotStatus.MEMBER
            if members.sum() >= beacon.members:
                return members
        return np.ones(self._swarm.size, dtype=bool)

    def _distrusted_positions(self) -> Points:
        """Where the other robots that do not trust their poses were last believed to be."""
        if self._roll_call is None:
            return np.empty(0, dtype=complex)
        distrusted = np.array(self._roll_call.statuses) == RobotStatus.DISTRUSTED
        distrusted[self._index] = False
        return as_points(self._roll_call.positions)[distrusted]
