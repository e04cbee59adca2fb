"""A stand-in for a physical base. Like many real ones, it keeps its last velocity for ever."""

import math

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

STEP = 0.05


def place(pose, x, y, yaw):
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


class Hardware:
    def __init__(self, lab, name, velocity=Twist, mocap=None, skew=0):
        """`mocap` is a topic and a world pose; without it, odometry starts at zero."""
        self._node, self._skew = lab.node, skew
        self.pose = list(mocap[1]) if mocap else [0.0, 0.0, 0.0]
        self.commands = []
        self.reports = True
        self._kind, topic = (PoseStamped, mocap[0]) if mocap else (Odometry, f"/{name}/odom")
        self._publisher = lab.node.create_publisher(self._kind, topic, qos_profile_sensor_data)
        lab.node.create_subscription(velocity, f"/{name}/cmd_vel", self._obey, 10)
        lab.node.create_timer(STEP, self._step)

    @property
    def moving(self):
        return bool(self.commands) and any(self.commands[-1])

    def _obey(self, message):
        twist = getattr(message, "twist", message)
        self.commands.append((twist.linear.x, twist.angular.z))

    def _step(self):
        forward, turn = self.commands[-1] if self.commands else (0, 0)
        x, y, yaw = self.pose
        self.pose = [
            x + forward * STEP * math.cos(yaw),
            y + forward * STEP * math.sin(yaw),
            yaw + turn * STEP,
        ]
        if self.reports:
            message = self._kind()
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.stamp.sec += self._skew
            place(message.pose if self._kind is PoseStamped else message.pose.pose, *self.pose)
            self._publisher.publish(message)
