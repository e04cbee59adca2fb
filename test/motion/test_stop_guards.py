"""Each reason to stand still, by itself, just inside and just outside its limit."""

import numpy as np
import pytest

from consensus_ros.model.status import Phase, RobotStatus
from consensus_ros.motion.kinematics import Goals, Pose
from consensus_ros.motion.localisation.corrections import Correction
from consensus_ros.motion.localisation.tracking import Checks
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.scenario.autopilots import new_autopilot
from consensus_ros.scenario.wiring import base_wiring
from support import robots_at, swarm_of

START = 100.0
ANGLES = np.radians(np.arange(360))
MEMBER, ABSENT, DISTRUSTED = RobotStatus.MEMBER, RobotStatus.ABSENT, RobotStatus.DISTRUSTED


class Robot:
    """`a`, whose goal lies ahead. Its pose never changes, so the checks on its motion are off."""

    def __init__(self, sensing="poses", other=5 + 5j, **keys):
        robots, self.other = robots_at([0, 0], [other.real, other.imag]), other
        motion = {"model": "external", "sensing": sensing, "max_acceleration": 100}
        swarm = swarm_of(robots=robots, motion=motion, **keys)
        wiring = base_wiring(swarm.scenario, 0)
        self.autopilot = new_autopilot([swarm], slice(1), wiring, START, Checks.NONE)
        self.autopilot.on_beacon(START, Phase.WAITING, 2)
        self.hear(START)

    def hear(self, now, but=None):
        autopilot = self.autopilot
        if but != "beacon":
            autopilot.on_beacon(now, Phase.RUNNING, 2)
        if but != "pose":
            autopilot.localisation.on_reading(now, now, Pose.of([0, 0, 0]), False)
        if but != "neighbour":
            autopilot.neighbours.on_poses(now, (0, 1), self.other)
        if but != "scan" and autopilot.scanner:
            autopilot.on_scan(now, now, Scan(np.full((1, 360), np.inf), ANGLES, 0.12, 3.5))
        if but != "setpoint":
            autopilot.locate(now)
            autopilot.head_for(now, Goals(np.array([3 + 0j]), np.array([0j])))

    def speed(self, now):
        return abs(self.autopilot.command(now).linear[0])

    def roll_call(self, status):
        positions = np.array([[0, self.other]])
        self.autopilot.neighbours.on_roll_call(np.array([[MEMBER, status]]), positions)


@pytest.mark.parametrize("timeout", [0.5, 2])
@pytest.mark.parametrize(
    ("source", "sensing", "words"),
    [
        ("pose", "poses", "its pose is stale"),
        ("beacon", "poses", "lost the channel"),
        ("neighbour", "poses", "no pose from 'b'"),
        ("neighbour", "scan", "no pose from 'b'"),
        ("scan", "scan", "its scan on scan is stale"),
    ],
)
def test_a_source_stops_the_robot_once_it_is_older_than_the_timeout(
    source, sensing, words, timeout
):
    robot = Robot(sensing, timing={"source_timeout": timeout})
    inside, outside = START + timeout - 0.01, START + timeout + 0.01
    robot.hear(inside, but=source)
    assert robot.speed(inside) > 0.1 and not robot.autopilot.why_stand_still(inside)
    robot.hear(outside, but=source)
    assert robot.speed(outside) == 0 and words in robot.autopilot.why_stand_still(outside)[0]
    assert robot.autopilot.locate(outside)[0] == (source in ("beacon", "neighbour"))
    robot.hear(outside + 0.05)
    assert robot.speed(outside + 0.05) > 0.1


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({}, 1.5),
        ({"rate_hz": 10, "timing": {"round_timeout": 0.2}}, 0.8),
        ({"rate_hz": 1, "timing": {"round_timeout": 600, "source_timeout": 2}}, 5),
    ],
)
def test_a_setpoint_lasts_for_a_round_its_wait_and_the_timeout(keys, limit):
    robot, inside, outside = Robot(**keys), START + limit - 0.01, START + limit + 0.01
    robot.hear(inside, but="setpoint")
    assert robot.speed(inside) > 0.1
    robot.hear(outside, but="setpoint")
    assert robot.speed(outside) == 0
    assert robot.autopilot.why_stand_still(outside) == {0: "its setpoint is stale"}


@pytest.mark.parametrize("phase", [Phase.WAITING, Phase.HALTED, Phase.FINISHED])
def test_a_robot_drives_only_while_the_run_does_and_then_needs_a_new_setpoint(phase):
    robot = Robot()
    assert robot.speed(START) > 0.1
    robot.autopilot.on_beacon(START, phase, 2)
    robot.autopilot.head_for(START, Goals(np.array([3 + 0j]), np.array([0j])))
    assert robot.speed(START + 0.05) == 0
    robot.hear(START + 0.1, but="setpoint")
    assert robot.speed(START + 0.1) == 0


def test_trouble_with_the_wiring_stops_the_robot_and_keeps_it_out():
    robot = Robot()
    robot.autopilot.wiring_trouble = "no base"
    assert robot.speed(START) == 0 and not robot.autopilot.locate(START)[0]


def test_a_pose_that_cannot_be_true_stops_the_robot():
    robot = Robot()
    for _ in range(2):
        robot.autopilot.localisation.on_correction(START, Correction(Pose.of([1, 0, 0]), (START,)))
    assert robot.speed(START) == 0 and "correction" in robot.autopilot.why_unfit(START)[0]


@pytest.mark.parametrize(("members", "drives"), [(1, True), (2, False)])
def test_a_silent_robot_stops_others_until_the_roll_call_shows_that_it_is_out(members, drives):
    robot, later = Robot(), START + 5
    robot.roll_call(ABSENT)
    robot.hear(later, but="neighbour")
    robot.autopilot.on_beacon(later, Phase.RUNNING, members)
    assert (robot.speed(later) > 0) == drives


@pytest.mark.parametrize(
    ("status", "silent_for", "room"),
    [(MEMBER, 0.1, 0), (MEMBER, 0.35, 0.088), (ABSENT, 9, 0.176), (DISTRUSTED, 0, 0.444)],
)
def test_a_robot_that_is_silent_or_lost_gets_the_room_that_it_may_have_used(
    status, silent_for, room
):
    robot = Robot(other=1 + 0j)
    robot.roll_call(status)
    offsets, radii = robot.autopilot.neighbours.obstacles(START + silent_for, np.array([0j]))
    assert (abs(offsets) - radii).min() == pytest.approx(1 - 0.1 - room, abs=1e-3)


@pytest.mark.parametrize(("later", "room"), [(2.9, 0.444), (3.1, 0)])
def test_a_robot_that_rejoins_keeps_its_room_while_it_tries_its_pose_out(later, room):
    robot = Robot(other=1 + 0j)
    robot.roll_call(DISTRUSTED)
    robot.speed(START)
    robot.roll_call(MEMBER)
    robot.hear(START + later)
    offsets, radii = robot.autopilot.neighbours.obstacles(START + later, np.array([0j]))
    assert (abs(offsets) - radii).min() == pytest.approx(1 - 0.1 - room, abs=1e-3)


@pytest.mark.parametrize("sensing", ["poses", "scan"])
def test_a_new_node_takes_a_dead_robot_to_be_where_the_channel_last_saw_it(sensing):
    swarm = swarm_of(
        robots=robots_at([0, 0], [1, 1]), motion={"model": "external", "sensing": sensing}
    )
    neighbours = new_autopilot([swarm], slice(1), base_wiring(swarm.scenario, 0), START).neighbours
    neighbours.on_roll_call(np.array([[MEMBER, ABSENT]]), np.array([[0, 1 + 0j]]))
    offsets, radii = neighbours.obstacles(START, np.array([0j]))
    near = abs(offsets) < 9
    assert offsets[near].tolist() == [1] and radii[near] > 0.1 + 0.17
