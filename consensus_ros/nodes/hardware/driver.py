"""The body of a robot that drives: steers toward the setpoint, and stops when anything is amiss."""

import math
import time

import numpy as np

from consensus_ros.motion.kinematics import MOTION_STEP
from consensus_ros.motion.pilot import Pilot
from consensus_ros.nodes.hardware.base_connection import BaseConnection
from consensus_ros.nodes.hardware.sensors import PoseSensor, ScanSensor
from consensus_ros.nodes.plumbing.swarm_node import NO_CLOCK, SwarmNode
from consensus_ros.protocol.messages import Beacon, Phase, Vector
from consensus_ros.scenario.loading import base_wiring
from consensus_ros.scenario.swarm import Swarm

_DISCOVERY_TIME = 3.0
"""Seconds for discovery, before what is still missing is reported as a fault."""


class Driver:
    def __init__(self, node: SwarmNode, swarm: Swarm, index: int) -> None:
        scenario, start = swarm.scenario, swarm.start_poses[index]
        base, external = base_wiring(scenario, index), scenario.motion.is_external
        self._node = node
        self._timeout = scenario.timing.source_timeout
        self._period = scenario.period
        self._base = BaseConnection(node, base, start, simulated=not external)
        self._sensor = (
            ScanSensor(node, self._base, scenario, base)
            if external and scenario.motion.sensing == "scan"
            else PoseSensor(node, self._base, swarm, index)
        )
        self._pilot = Pilot(scenario.vehicle, start[2:])
        self._phase: int | None = None
        self._members = 0
        self._goal: Vector | None = None
        self._goal_at = self._beacon_at = -math.inf
        self._created_at = time.monotonic()
        node.every(MOTION_STEP, self._step)
        node.every(0.25, self._watch, real_time=True)

    def locate(self) -> Vector | None:
        return None if self._why_unfit(self._node.now()) else tuple(self._base.pose[:2].tolist())

    def go_to(self, setpoint: Vector | None) -> None:
        self._goal, self._goal_at = setpoint, self._node.now()

    def on_beacon(self, beacon: Beacon) -> None:
        was_running = self._phase == Phase.RUNNING
        self._phase, self._members, self._beacon_at = beacon.phase, beacon.members, time.monotonic()
        if was_running and beacon.phase != Phase.RUNNING:
            self.halt()

    def halt(self) -> None:
        self._goal = None
        self._base.command(0.0, 0.0, 0.0)

    def _step(self) -> None:
        """Zero is sent like any other velocity, again and again, since a base may miss one."""
        now = self._node.now()
        if self._goal is None or self._phase != Phase.RUNNING or self._why_stand_still(now):
            self._base.command(0.0, 0.0, 0.0)
            return
        goals, obstacles = np.array([self._goal]), self._sensor.obstacles(now)
        self._base.command(
            *self._pilot.command(self._base.pose[None], goals, obstacles)[0].tolist()
        )

    def _watch(self) -> None:
        """Runs in real time, so that it still stops the robot when simulated time stands."""
        self._base.inspect()
        fault = self._why_stand_still(self._node.now())
        if fault:
            self._base.command(0.0, 0.0, 0.0)
        if self._phase == Phase.RUNNING or time.monotonic() - self._created_at > _DISCOVERY_TIME:
            self._node.health.report(fault and f"standing still: {fault}")

    def _why_unfit(self, now: float) -> str | None:
        """Why the robot cannot take part in rounds."""
        if self._node.clock_is_stopped():
            return NO_CLOCK
        if self._base.trouble:
            return self._base.trouble
        if not 0 <= now - self._base.measured_at <= self._timeout:
            return "its pose is stale or missing"
        return self._sensor.trouble(now)

    def _why_stand_still(self, now: float) -> str | None:
        """Why the robot must not move."""
        if unfit := self._why_unfit(now):
            return unfit
        if self._phase is None:
            return "it has not heard the channel yet"
        if self._phase != Phase.FINISHED and time.monotonic() - self._beacon_at > self._timeout:
            return "it has lost the channel"
        if self._goal is not None and not 0 <= now - self._goal_at <= self._period + self._timeout:
            return "its setpoint is stale"
        return self._sensor.blind_spot(now, self._members) if self._phase == Phase.RUNNING else None
