"""One robot's autopilot among things that only its scanner shows, judged by its true outline."""

import cmath
from collections import deque

import numpy as np
import pytest

from consensus_ros.model.status import Phase
from consensus_ros.motion.kinematics import Goals, Pose
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.scenario.autopilots import new_autopilot
from consensus_ros.scenario.wiring import base_wiring
from support import robots_at, swarm_of

STEP, START = 0.05, 1000.0
WAFFLE, BURGER = {"robot": "turtlebot3_waffle"}, {"robot": "turtlebot3_burger"}


def wall(x):
    """A disc so large that it is flat."""
    return x + np.sign(x) * 100 + 0j, 100


class Robot:
    """`a` starts at zero and faces along x. Things and its own `posts` are (centre, radius)."""

    def __init__(
        self, motion, things=(), posts=(), field=360, late=0.0, range_min=0.05, other=50j, **keys
    ):
        motion = {"model": "external", "sensing": "scan", "latency": 0.1, **motion}
        robots = robots_at([0, 0], [other.real, other.imag])
        swarm = swarm_of(robots=robots, motion=motion, **keys)
        wiring = base_wiring(swarm.scenario, 0)
        self.autopilot = new_autopilot([swarm], slice(1), wiring, START)
        self.autopilot.on_beacon(START, Phase.WAITING, 2)
        self.things, self.posts, self.other = list(things), posts, other
        self.mount, self.late, self.range_min = wiring.scan_mount[0], late, range_min
        self.angles = np.radians(np.arange(field) - field // 2)
        self.now, self.position, self.yaw, self.is_odometry, self.skew = START, 0j, 0.0, False, 0
        self.path, self._commands, self._scans = [], deque([(0, 0)] * 2), deque()

    def drive(self, goal, seconds):
        autopilot = self.autopilot
        for _ in range(round(seconds / STEP)):
            self._sense()
            if autopilot.locate(self.now)[0]:
                autopilot.head_for(self.now, Goals(np.array([goal + 0j]), np.array([0j])))
            self._commands.append([part[0] for part in autopilot.command(self.now)])
            linear, turn = self._commands.popleft()
            self.position += linear * STEP * cmath.exp(1j * (self.yaw + turn * STEP / 2))
            self.now, self.yaw = self.now + STEP, self.yaw + turn * STEP
            self.path.append((self.position, self.yaw))
        return self

    @property
    def trouble(self):
        return self.autopilot.troubles(self.now).get(0, "")

    def gap(self, radius):
        positions = np.array(self.path)[:, 0]
        return min(abs(positions - centre).min() - size - radius for centre, size in self.things)

    def waffle_gap(self):
        (positions, yaws), ((centre, size),) = np.array(self.path).T, self.things
        seen = (centre - positions) * np.exp(-1j * yaws.real) + 0.064
        return np.hypot(*(np.abs([seen.real, seen.imag]) - 0.133).clip(min=0)).min() - size

    def _sense(self):
        autopilot, now = self.autopilot, self.now
        autopilot.on_beacon(now, Phase.RUNNING, 2)
        pose = Pose.of([self.position.real, self.position.imag, self.yaw])
        autopilot.localisation.on_reading(now, now + self.skew, pose, self.is_odometry)
        if self.other:
            autopilot.neighbours.on_poses(now, (0, 1), self.other)
        if len(self.path) % 4 == 0:
            self._scans.append((now, Scan(self._ranges()[None], self.angles, self.range_min, 3.5)))
        while self._scans and self._scans[0][0] + self.late <= now + 1e-9:
            taken_at, scan = self._scans.popleft()
            autopilot.on_scan(now, taken_at + self.skew, scan, clocks=[now])

    def _ranges(self):
        things = [((c - self.position) * cmath.exp(-1j * self.yaw), r) for c, r in self.things]
        ranges = np.full(len(self.angles), np.inf)
        for centre, radius in [*things, *self.posts]:
            seen = (centre - self.mount) * np.exp(-1j * self.angles)
            hits = (abs(seen.imag) < radius) & (seen.real > 0)
            distances = seen.real - np.sqrt(abs(radius**2 - seen.imag**2))
            ranges = np.where(hits, np.minimum(ranges, distances), ranges)
        return np.where(ranges < self.range_min, 0, ranges)


def turret(axle, yaw):
    return axle - 0.064 * cmath.exp(1j * yaw), 0.035


@pytest.mark.parametrize("yaw", [0, 1.5, 3.1])
@pytest.mark.parametrize("knows", ["its pose", "a drifted pose", "nothing"])
def test_a_robot_keeps_clear_of_another_of_which_it_sees_only_the_turret(knows, yaw):
    radio = {"radio": {"transmit": "tcp://127.0.0.1:1", "receive": "tcp://127.0.0.1:2"}}
    robot = Robot(WAFFLE, [turret(1, yaw)], other=1 + 0j, **radio if knows == "nothing" else {})
    robot.other = {"its pose": 1 + 0j, "a drifted pose": 1.5 + 0j, "nothing": None}[knows]
    robot.is_odometry = knows == "a drifted pose"
    robot.drive(1, seconds=8)
    assert 0.48 < abs(np.array(robot.path)[:, 0] - 1).min() < 0.75


def test_a_thin_leg_is_no_robot_while_all_robots_are_accounted_for():
    legs = [(1 + 0.36j, 0.02), (1 - 0.36j, 0.02)]
    robot = Robot(WAFFLE, legs).drive(2, seconds=12)
    assert abs(robot.position - 2) < 0.05 and robot.gap(0.24) > 0.05


@pytest.mark.parametrize(("odometry", "skew"), [(False, 0), (True, 0), (True, 300), (True, -1)])
@pytest.mark.parametrize("late", [0.6, 2])
def test_a_scan_that_is_late_from_the_start_stops_the_robot_and_is_named(late, odometry, skew):
    robot = Robot(BURGER, [wall(0.5)], late=late)
    robot.is_odometry, robot.skew = odometry, skew
    assert robot.drive(2, seconds=4).position == 0
    assert "scan on scan comes over 0.5 s after its stamp" in robot.trouble


def test_a_slow_scanner_that_is_a_little_late_does_not_stop_the_robot():
    robot = Robot(BURGER, late=0.45).drive(9, seconds=1)
    assert all(not robot.drive(9, seconds=0.05).trouble for _ in range(10))


def test_a_scanner_with_a_clock_of_its_own_works_until_it_falls_behind():
    robot = Robot(BURGER)
    on_scan = robot.autopilot.on_scan
    robot.autopilot.on_scan = lambda now, stamp, *more, **_: on_scan(now, stamp + 500, *more)
    assert robot.drive(9, seconds=2).position.real > 0.3
    robot.late = 0.6
    stopped_at = robot.drive(9, seconds=1.5).position
    assert robot.drive(9, seconds=1).position == stopped_at and "its stamp" in robot.trouble


def test_a_late_scan_is_placed_where_the_robot_was_at_its_stamp():
    robot = Robot(BURGER, [(0.8 + 0j, 0.01)], late=0.25).drive(-1 + 1j, seconds=0.8)
    offsets = robot.autopilot.scanner.sight(robot.autopilot.localisation).obstacles.offsets
    seen = offsets[abs(offsets) < 9] + robot.autopilot.localisation.pose.position
    assert robot.yaw > 0.5 and len(seen) and abs(seen - 0.8).max() < 0.015


def test_each_ray_of_a_sweep_is_placed_by_its_own_time():
    """The robot turns by 1 rad in a sweep, whose middle ray meets a post at 1 m along y."""
    robot, ranges = Robot(BURGER | {"base": {"scan_mount": [0, 0, 0]}}), np.full(360, np.inf)
    localisation, angles = robot.autopilot.localisation, np.radians(np.arange(360))
    for step in range(5):
        yaw = -np.pi / 2 - 0.5 + step / 4
        localisation.on_reading(
            START + step * STEP, START + step * STEP, Pose.of([0, 0, yaw]), False
        )
    ranges[180] = 1
    robot.autopilot.on_scan(START + 0.2, START, Scan(ranges[None], angles, 0.1, 3.5, duration=0.2))
    offsets = robot.autopilot.scanner.sight(localisation).obstacles.offsets
    assert offsets[abs(offsets) < 9] == pytest.approx([1j], abs=0.02)


@pytest.mark.parametrize("leg", [0.13, 0.17, 0.22, 0.12 + 0.1j, -0.05 + 0.19j, 0.4])
@pytest.mark.parametrize("goal", [2, 2j])
def test_a_waffle_neither_drives_nor_swings_into_a_leg_within_its_radius(leg, goal):
    robot = Robot(WAFFLE, [(leg + 0j, 0.02)]).drive(goal, seconds=6)
    assert robot.waffle_gap() > 0.01
    assert abs(robot.position) > 0.5 or "sees something right" in robot.trouble


POSTS = [(cmath.rect(0.18, bearing), 0.008) for bearing in (0.6, -0.6, 2.4, -2.4)]


def test_posts_within_the_radius_are_learned_and_a_leg_that_comes_later_is_not():
    robot = Robot({"radius": 0.2}, posts=POSTS).drive(1 + 0.5j, seconds=9)
    assert abs(robot.position - (1 + 0.5j)) < 0.03 and not robot.trouble
    here, ahead = robot.position, cmath.exp(1j * robot.yaw)
    robot.things.append((here + 0.14 * ahead, 0.02))
    robot.drive(here, seconds=0.3)
    assert "something right ahead of it" in robot.trouble
    assert ((robot.drive(here + ahead, seconds=2).position - here) / ahead).real < 0.01


def test_posts_that_a_preset_does_not_have_are_named_with_their_cure():
    posts = [(centre * 1.2, size) for centre, size in POSTS]
    robot = Robot(WAFFLE, posts=posts).drive(1, seconds=2)
    assert "a part of the robot, raise motion.radius" in robot.trouble
    assert Robot(WAFFLE | {"radius": 0.25}, posts=posts).drive(1, seconds=3).position.real > 0.4


def test_a_preset_ignores_what_lies_within_its_outline():
    robot = Robot(WAFFLE, posts=[(0.05 + 0.1j, 0.01), (0.05 - 0.1j, 0.01)]).drive(1, seconds=3)
    assert robot.position.real > 0.4 and not robot.trouble


HOLONOMIC = {"drive": "holonomic", "radius": 0.15}


@pytest.mark.parametrize(
    "blindness", [{"field": 180}, {"field": 60}, {"posts": [(-0.09 + 0j, 0.07)], "range_min": 0.01}]
)
def test_a_holonomic_base_turns_to_look_before_it_goes_where_it_cannot_see(blindness):
    robot = Robot(HOLONOMIC, [wall(-0.6)], **blindness).drive(-2, seconds=10)
    assert 0 < robot.gap(0.15) < 0.1


def test_a_holonomic_base_that_sees_all_round_keeps_its_heading():
    robot = Robot(HOLONOMIC, [wall(-0.6)], posts=[(0.1j, 0.005)]).drive(-2, seconds=5)
    assert 0 < robot.gap(0.15) < 0.1 and robot.yaw == 0


def test_a_robot_whose_scanner_looks_backward_does_not_drive():
    robot = Robot({"base": {"scan_mount": [0, 0, 3.14]}}, field=180).drive(1, seconds=2)
    assert robot.position == 0 and "does not cover the way ahead" in robot.trouble


def test_a_robot_stays_where_its_scanner_can_still_see_a_post():
    robot = Robot({"radius": 0.1}, [(1 + 0j, 0.05)], range_min=0.35).drive(1, seconds=10)
    assert 0.25 < robot.gap(0.1) < 0.4
