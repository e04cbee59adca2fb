"""A simulated base. Like a real one it speaks only `cmd_vel` and `odom`, which starts at zero."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from consensus_ros.display import pose_fields
from consensus_ros.motion.kinematics import MOTION_STEP, advance
from consensus_ros.nodes.plumbing.conversions import fill
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import PUBLISHER_QOS, SUBSCRIBER_QOS

_STEP_NANOSECONDS = round(MOTION_STEP * 1e9)
_MOST_STEPS_PER_COMMAND = 3
"""On an overloaded machine the robot pauses, and does not coast on an old command."""


class SimulatedBaseNode(SwarmNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("base", **options)
        self._pose = np.zeros(3)
        self._command = np.zeros(3)
        self._steps_left = 0
        self._step = self._due_step()
        self._odometry = self.create_publisher(Odometry, "odom", PUBLISHER_QOS)
        self.create_subscription(Twist, "cmd_vel", self._on_command, SUBSCRIBER_QOS)
        self.every(MOTION_STEP / 2, self._advance)

    def _due_step(self) -> int:
        """All bases step on one grid of the clock, so their poses share their stamps."""
        return self.get_clock().now().nanoseconds // _STEP_NANOSECONDS

    def _on_command(self, twist: Twist) -> None:
        command = (twist.linear.x, twist.linear.y, twist.angular.z)
        if not math.isfinite(sum(command)):
            self.health.drop("cmd_vel", "non-finite")
            return
        self._command, self._steps_left = np.array(command), _MOST_STEPS_PER_COMMAND

    def _advance(self) -> None:
        due = self._due_step()
        for step in range(max(self._step, due - 10) + 1, due + 1):
            if self._steps_left:
                self._steps_left -= 1
                self._pose = advance(self._pose, self._command, MOTION_STEP)
            else:
                self._command = np.zeros(3)
            self._publish(step * _STEP_NANOSECONDS)
        self._step = due

    def _publish(self, stamp: int) -> None:
        fields = pose_fields(self._pose[:2], self._pose[2], stamp)
        header = fields["header"] | {"frame_id": "odom"}
        message = fill(Odometry(), {"header": header, "pose": {"pose": fields["pose"]}})
        message.child_frame_id = "base_link"
        twist = message.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = self._command.tolist()
        self._odometry.publish(message)
