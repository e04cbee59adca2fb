"""A simulated base. It lags and misreports as its scenario says, and its odometry starts at zero.

A simulated robot talks to it on topics under `simulated/`, which no real base has. Without a
simulated scenario it can also stand in for a real base, on `cmd_vel` and `odom`.
"""

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry

from consensus_ros.model.arrays import Stream
from consensus_ros.motion.backends.kinematic import KinematicBases
from consensus_ros.motion.kinematics import MOTION_STEP, Pose, Velocity
from consensus_ros.motion.settings import Motion
from consensus_ros.nodes.plumbing.conversions import pose_message, twist_message
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import PUBLISHER_QOS, SUBSCRIBER_QOS
from consensus_ros.scenario.wiring import SIMULATED_COMMANDS, SIMULATED_ODOMETRY, SIMULATED_TRUTH

_STEP_NANOSECONDS = round(MOTION_STEP * 1e9)
_MOST_STEPS_PER_COMMAND = 3
"""On an overloaded machine the robot stops, and does not drive on by an old command."""
_MOST_STEPS_PER_TELEOP_COMMAND = 10
_MOST_STEPS_TO_CATCH_UP = 10
_SECONDS_TO_DISCOVER_A_BASE = 2.0
"""DDS may show a base's subscription well before its publisher."""
_PERFECT = Motion("holonomic", radius=0, margin=0, max_speed=1, max_turn_rate=1, sensing_range=0)
"""Without a scenario, the base does just what it is told."""


class SimulatedBaseNode(SwarmNode):
    def __init__(self, private_domain: bool = False, **options: Any) -> None:
        """In a `private_domain`, which no real robot is in, tools also get `odom` and `cmd_vel`."""
        super().__init__("base", **options)
        swarm = self.read_swarm()
        motion, seed, index, self._start = _PERFECT, 0, 0, Pose.of([0, 0, 0])
        if swarm is not None:
            motion, seed, index = swarm.scenario.motion, swarm.seed, self.own_index(swarm)
            self._start = Pose.of(swarm.start_poses[index])
        rng = np.random.default_rng([Stream.BASES, seed, index])
        self._base = KinematicBases(motion, Pose.of([0, 0, 0]), [rng])
        self._command, self._steps_left = Velocity.zero(1), 0
        self._step, self._time = self._due_step(), 0.0

        self._odometry = [self.create_publisher(Odometry, SIMULATED_ODOMETRY, PUBLISHER_QOS)]
        self.create_subscription(Twist, SIMULATED_COMMANDS, self._on_command, SUBSCRIBER_QOS)
        stands_in = swarm is None or swarm.scenario.motion.is_external
        if stands_in or private_domain:
            self._odometry.append(self.create_publisher(Odometry, "odom", PUBLISHER_QOS))
        is_driven = swarm is not None and swarm.scenario.is_driven(index)
        if stands_in or is_driven:
            self.create_subscription(Twist, "cmd_vel", self._on_command, SUBSCRIBER_QOS)
        self._steps_per_command = (
            _MOST_STEPS_PER_TELEOP_COMMAND if is_driven else _MOST_STEPS_PER_COMMAND
        )
        self._echo = self._truth = None
        self._listeners, self._echo_from = 0, 0.0
        if private_domain and not (stands_in or is_driven):
            self._echo = self.create_publisher(Twist, "cmd_vel", PUBLISHER_QOS)
        if motion.misreports:
            self._truth = self.create_publisher(PoseStamped, SIMULATED_TRUTH, PUBLISHER_QOS)
        self.every(MOTION_STEP / 2, self._advance)

    def _due_step(self) -> int:
        """All bases step on one grid of the clock, so their poses share their stamps."""
        return self.get_clock().now().nanoseconds // _STEP_NANOSECONDS

    def _on_command(self, twist: Twist) -> None:
        linear, turn = complex(twist.linear.x, twist.linear.y), twist.angular.z
        if not math.isfinite(linear.real + linear.imag + turn):
            self.health.drop("cmd_vel", "non-finite")
            return
        self._command = Velocity(np.array([linear]), np.array([turn]))
        self._steps_left = self._steps_per_command
        self._show_to_tools(twist)

    def _show_to_tools(self, twist: Twist) -> None:
        """Pause for each new listener, in case it is a real base. Its `odom` would give it away."""
        if self._echo is None:
            return
        now, listeners = time.monotonic(), self._echo.get_subscription_count()
        if listeners > self._listeners or (listeners and self.count_publishers("odom") > 1):
            self._echo_from = now + _SECONDS_TO_DISCOVER_A_BASE
        self._listeners = listeners
        if listeners and now >= self._echo_from:
            self._echo.publish(twist)

    def _advance(self) -> None:
        due = self._due_step()
        for step in range(max(self._step, due - _MOST_STEPS_TO_CATCH_UP) + 1, due + 1):
            self._base.send(self._time, self._command if self._steps_left else Velocity.zero(1))
            self._base.advance(self._time, MOTION_STEP)
            self._time, self._steps_left = self._time + MOTION_STEP, max(self._steps_left - 1, 0)
            self._publish(step * _STEP_NANOSECONDS)
        self._step = due

    def _publish(self, stamp: int) -> None:
        *position, yaw = self._base.read().rows()[0].tolist()
        stamped = pose_message(position, yaw, stamp)
        message = Odometry(header=stamped.header, child_frame_id="base_link")
        message.header.frame_id = "odom"
        message.pose.pose, message.twist.twist = stamped.pose, twist_message(self._base.velocity)
        for publisher in self._odometry:
            publisher.publish(message)
        if self._truth:
            *position, yaw = self._start.then(self._base.true_pose).rows()[0].tolist()
            self._truth.publish(pose_message(position, yaw, stamp))
