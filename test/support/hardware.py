"""A stand-in for a physical base, which knows its true pose and can lag and lie.

Like many real ones, it keeps its last velocity for ever.
"""

import cmath
import math
from collections import deque

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from support.clocks import STEP


def seconds_of(header):
    return header.stamp.sec + header.stamp.nanosec / 1e9


def place(pose, x, y, yaw):
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def moved(pose, forward, turn):
    step = cmath.rect(forward, pose[2] + turn / 2)
    return [pose[0] + step.real, pose[1] + step.imag, pose[2] + turn]


class Hardware:
    def __init__(
        self, lab, name, start=(0, 0, 0), *, velocity=Twist, mocap=None, skew=0, latency=0.0,
        acceleration=math.inf, dead_band=0.0, noise=0.0, drift=0.0, source=None,
    ):  # fmt: skip
        """With the topic `mocap` it reports its world pose, and otherwise odometry from zero.

        `source` is any other way to report: a message type, a topic, and "world" or "odom".
        """
        self._elapsed, self._rng = lab.clock.elapsed, np.random.default_rng(list(name.encode()))
        self._latency, self._acceleration, self._dead_band = latency, acceleration, dead_band
        self._noise, self._drift, self._speed = noise, drift, 0.0
        self.pose, self.odometry = list(start), [0.0, 0.0, 0.0]
        self.path, self.commands, self._queue = [self.pose], [], deque([(0, (0, 0))])
        self.reports = self.motors_on = True
        self.steers_like_a_car, self.gain = False, 1.0
        self.skew = skew
        self.clock = lab.clock.now
        self.lie = lambda pose: pose
        self.encode = place
        usual = (PoseStamped, mocap, "world") if mocap else (Odometry, f"/{name}/odom", "odom")
        self._kind, topic, self._frame = source or usual
        self._publisher = lab.node.create_publisher(self._kind, topic, qos_profile_sensor_data)
        lab.node.create_subscription(velocity, f"/{name}/cmd_vel", self._obey, 10)
        self._stepped_at = self._elapsed()
        lab.clock.every(STEP, self._step)

    @property
    def moving(self):
        return bool(self.commands) and any(self.commands[-1])

    @property
    def position(self):
        return complex(*self.pose[:2])

    def stamp(self, header):
        header.stamp.sec, header.stamp.nanosec = divmod(
            round((self.clock() + self.skew) * 1e9), 10**9
        )

    def _obey(self, message):
        if hasattr(message, "header"):
            # As ros2_control's diff_drive_controller does.
            stamp = seconds_of(message.header)
            if stamp and self.clock() + self.skew - stamp > 0.5:
                return
        twist = getattr(message, "twist", message)
        self.commands.append((twist.linear.x, twist.angular.z))
        self._queue.append((self._elapsed() + self._latency, self.commands[-1]))

    def _step(self):
        now = self._elapsed()
        seconds, self._stepped_at = now - self._stepped_at, now
        while len(self._queue) > 1 and self._queue[1][0] < now:
            self._queue.popleft()
        forward, turn = self._queue[0][1] if self.motors_on else (0, 0)
        forward *= abs(forward) >= self._dead_band
        turn *= bool(forward) or not self.steers_like_a_car
        most = self._acceleration * seconds
        self._speed += min(max(forward - self._speed, -most), most)
        distance, turn = self.gain * self._speed * seconds, self.gain * turn * seconds
        self.pose = moved(self.pose, distance, turn)
        self.odometry = moved(
            self.odometry, distance * (1 + self._drift), turn + distance * self._drift
        )
        self.path.append(self.pose)
        if self.reports:
            self._report()

    def _report(self):
        message = self._kind()
        self.stamp(message.header)
        x, y, yaw = self.lie(self.pose if self._frame == "world" else self.odometry)
        x, y = self._rng.normal([x, y], self._noise)
        self.encode(message.pose if self._kind is PoseStamped else message.pose.pose, x, y, yaw)
        self._publisher.publish(message)


def smallest_distance(*bases):
    """Between the true centres of any two, ever."""
    steps = min(len(base.path) for base in bases)
    paths = np.array([base.path[-steps:] for base in bases])[..., :2]
    first, second = np.triu_indices(len(bases), 1)
    return np.linalg.norm(paths[first] - paths[second], axis=-1).min()
