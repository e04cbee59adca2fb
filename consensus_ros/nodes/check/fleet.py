"""All probes together: letting time pass, and moving one robot under the usual guards."""

import dataclasses
import math
import time

import numpy as np
from rclpy.executors import SingleThreadedExecutor

from consensus_ros.model.status import Phase
from consensus_ros.motion.calibration.response import Move
from consensus_ros.motion.kinematics import MOTION_STEP, Velocity
from consensus_ros.nodes.check.probe import Probe
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario

_REST_BEFORE = 0.5
_STOP_REPEATS = 3


class Fleet:
    def __init__(self, scenario: Scenario) -> None:
        # The dead band is to be measured, so the guard must let slow commands through.
        motion = dataclasses.replace(scenario.motion, min_speed=0.0)
        swarm = Swarm(dataclasses.replace(scenario, motion=motion))
        self.probes = [Probe(swarm, robot) for robot in range(swarm.size)]
        self._executor = SingleThreadedExecutor()
        for probe in self.probes:
            self._executor.add_node(probe)

    def close(self) -> None:
        self._executor.shutdown()
        for probe in self.probes:
            probe.destroy_node()

    def listen(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(left)

    def free_room(self, probe: Probe) -> float:
        self._play_the_channel(probe)
        return float(probe.autopilot.free_room(probe.now())[0])

    def move(self, probe: Probe, speed: float, turn: float, seconds: float, rest: float) -> Move:
        """Also stops once the readings have gone a quarter farther than they were to."""
        self.listen(_REST_BEFORE)
        began, origin, commands = probe.now(), probe.poses[-1].reading, []
        farthest, widest = 1.25 * speed * seconds or math.inf, 1.1 * turn * seconds or math.inf
        try:
            while (now := probe.now()) < began + seconds + rest:
                position, yaw = probe.poses[-1].reading.seen_from(origin)
                if (
                    abs(position[0]) > farthest + 0.01
                    or abs(math.remainder(yaw[0], math.tau)) > widest
                ):
                    seconds = min(seconds, now - began)
                goes = now < began + seconds
                self._play_the_channel(probe)
                wanted = Velocity(np.array([goes * speed + 0j]), np.array([goes * turn + 0.0]))
                command = probe.autopilot.command_by_hand(now, wanted)
                probe.wheels.send(command)
                commands.append((probe.now(), command.linear[0].real, command.turn[0]))
                self.listen(MOTION_STEP)
        finally:
            for _ in range(_STOP_REPEATS):
                probe.wheels.send(Velocity.zero(1))
                time.sleep(0.02)
        heard = [pose for pose in probe.poses if pose.arrival >= began - _REST_BEFORE]
        readings = [[pose.arrival, *pose.reading.rows()[0]] for pose in heard or probe.poses[-1:]]
        return Move(np.array(commands), np.array(readings))

    def _play_the_channel(self, probe: Probe) -> None:
        """And pass on the other robots' poses."""
        probe.autopilot.on_beacon(probe.now(), Phase.RUNNING, len(self.probes))
        for other in self.probes:
            seen = other.autopilot.localisation
            probe.autopilot.neighbours.on_poses(seen.stamp, (0, other.robot), seen.pose.position[0])
