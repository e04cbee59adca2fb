"""Robots in a simulator that we did not write, driven over odom, scan and cmd_vel alone."""

from collections import deque

import numpy as np
import pytest
import yaml

from consensus_ros import verify
from consensus_ros.model.arrays import spread
from support import ROOT, closest_approach, needs, needs_ros, robots_at, swarm_of

needs_ros()
from geometry_msgs.msg import Twist  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from rclpy.qos import qos_profile_sensor_data  # noqa: E402
from sensor_msgs.msg import LaserScan  # noqa: E402

from support.clocks import STEP  # noqa: E402
from support.hardware import place  # noqa: E402

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.usefixtures("simulated_time")]
# Each robot starts opposite its slot, so all four paths cross in the middle.
STARTS = [[2.0, 3.0, 0.0], [3.0, 2.0, 1.0], [4.0, 3.0, 3.0], [3.0, 4.0, -2.0]]
LATENCY = 0.3


def make_world(folder, starts, obstacles=()):
    lidar = {"name": "lidar2d", "range_max": 3.5, "angle_range": 6.28, "number": 120}
    robot = {"kinematics": {"name": "diff"}, "shape": {"name": "circle", "radius": 0.1}}
    limits = {"vel_min": [-0.22, -2.84], "vel_max": [0.22, 2.84], "acce": [0.5, 3.2]}
    area = {"height": 12, "width": 16, "offset": [-4, -4]}
    world = {
        "world": area | {"step_time": STEP, "collision_mode": "stop"},
        "robot": [
            robot | limits | {"state": s, "goal": [-9, -9, 0], "sensors": [lidar]} for s in starts
        ],
    }
    if obstacles:
        world["obstacle"] = [
            {"shape": {"name": "circle", "radius": o["radius"]}, "state": [*o["position"], 0]}
            for o in obstacles
        ]
    (folder / "world.yaml").write_text(yaml.safe_dump(world))
    return needs("irsim").make(
        str(folder / "world.yaml"), display=False, disable_all_plot=True, log_level="ERROR"
    )


class Bridge:
    def __init__(self, node, name, robot, start):
        self.command, self._robot, self._start = np.zeros((2, 1)), robot, start
        self._in_flight = deque([self.command] * round(LATENCY / STEP))
        self._odometry = node.create_publisher(Odometry, f"/{name}/odom", qos_profile_sensor_data)
        self._scans = node.create_publisher(LaserScan, f"/{name}/scan", qos_profile_sensor_data)
        node.create_subscription(Twist, f"/{name}/cmd_vel", self._obey, 1)

    def _obey(self, twist):
        self.command = np.array([[twist.linear.x], [twist.angular.z]])

    def delayed_command(self):
        self._in_flight.append(self.command)
        return self._in_flight.popleft()

    def publish(self):
        x, y, yaw = self._robot.state.ravel()[:3] - self._start
        moved = complex(x, y) * np.exp(-1j * self._start[2])
        odometry, scan = Odometry(), self._robot.get_lidar_scan()
        place(odometry.pose.pose, moved.real, moved.imag, yaw)
        self._odometry.publish(odometry)
        fields = {
            key: float(scan[key])
            for key in ("angle_min", "angle_increment", "range_min", "range_max")
        }
        self._scans.publish(LaserScan(ranges=scan["ranges"].tolist(), **fields))


def drive(lab, keys, obstacles=()):
    """The true path of a run that must succeed with no collision."""
    names = [robot["name"] for robot in keys["robots"]]
    starts = [[*robot["position"], robot.get("yaw", 0)] for robot in keys["robots"]]
    world = make_world(lab.folder, starts, obstacles)
    lab.write(**keys | {"motion": {"model": "external", "sensing": "scan"}})
    robots = world.robot_list
    bridges = [Bridge(lab.node, *entry) for entry in zip(names, robots, starts, strict=True)]
    path, collisions = [], []

    def step():
        commands = [bridge.delayed_command() for bridge in bridges]
        world.step(commands, action_id=[robot.id for robot in robots])
        path.append([robot.state.ravel()[:2].copy() for robot in robots])
        collisions.extend(robot.name for robot in robots if robot.collision_flag)
        for bridge in bridges:
            bridge.publish()

    lab.clock.every(STEP, step)
    channel = lab.channel("--robots", *names)
    lab.start()
    lab.until(lambda: channel.poll() is not None, "the run to end", timeout=220)
    assert channel.returncode == 0 and verify(lab.record).ok and collisions == []
    return np.array(path)


def test_robots_with_inertia_and_late_commands_cross_into_a_circle_without_a_collision(lab):
    positions = np.array(STARTS)[:, :2]
    keys = {
        "robots": [r | {"yaw": s[2]} for r, s in zip(robots_at(*positions), STARTS, strict=True)],
        "formation": {"shape": "circle", "spacing": 0.7},
        "tolerance": 0.04,
    }
    path = drive(lab, keys)
    assert 0.2 < closest_approach(path) < 0.45, "they must have had to avoid each other"
    assert spread(path[-1] - swarm_of(**keys).offsets) < 0.05


def test_the_convoy_finds_the_simulators_own_obstacles_by_lidar(lab):
    keys = yaml.safe_load((ROOT / "config/convoy.yaml").read_text())
    obstacles = keys.pop("obstacles")
    path = drive(lab, keys, obstacles)
    gaps = [
        np.linalg.norm(path - o["position"], axis=2).min() - o["radius"] - 0.1 for o in obstacles
    ]
    print(
        "gaps to the obstacles:", np.round(gaps, 3), "to each other:", closest_approach(path) - 0.2
    )
    assert min(gaps) > 0 and max(gaps) < 0.25
    assert abs(path[-1].mean(axis=0) - keys["route"]["waypoints"][-1]).max() < 0.05
