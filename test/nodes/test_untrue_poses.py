"""Robots whose poses cannot be true, on real DDS. Each is judged by its true pose."""

import math

import pytest

from consensus_ros import Record, verify
from support import needs_ros, robots_at

needs_ros()
from support.hardware import Hardware, smallest_distance  # noqa: E402

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.usefixtures("simulated_time")]
STARTS = [[0, 0], [6, 0.5], [6, -0.5]]


class Trio:
    """`a` is under test. It has far to go, straight ahead, to the other two."""

    def __init__(self, lab, tracked=False, base=None, **keys):
        robots = robots_at(*STARTS)
        robots[0]["base"] = ({"pose_topic": "/mocap/a"} if tracked else {}) | (base or {})
        motion = {"model": "external", "arena": {"x": [-2, 8], "y": [-3, 3]}}
        lab.write(**{"robots": robots, "motion": motion, "rounds": 10_000} | keys)
        self.lab = lab
        self.base = Hardware(lab, "a", mocap="/mocap/a" if tracked else None, latency=0.1)
        self.others = [Hardware(lab, n, (*s, 0)) for n, s in zip("bc", STARTS[1:], strict=True)]
        self.robot, self.channel = lab.robots("a"), lab.channel("--robots", *"bc")

    def drives(self, metres):
        origin = self.base.position
        self.lab.until(lambda: abs(self.base.position - origin) > metres, "the robot to drive")
        return self

    def under_way(self, metres=0.3):
        self.lab.start()
        return self.drives(metres)

    def stops_soon_and_says(self, words):
        """Within 1.5 s or 25 cm of now. It may then try a turn on the spot."""
        since, origin = self.lab.clock.now(), self.base.position
        self.lab.until(lambda: not self.base.moving, "the robot to stop")
        assert self.lab.clock.now() - since < 1.5 or abs(self.base.position - origin) < 0.25
        self.lab.logged(f"[a.robot]: standing still: {words}")
        self.lab.logged("'a' does not trust its pose")
        count = len(self.base.commands)
        self.lab.idle(1)
        assert not any(speed for speed, _ in self.base.commands[count:])

    def ends_partial(self):
        assert self.lab.ended(self.channel) == 1
        record = Record(self.lab.record)
        assert (record.outcome, record.absent) == ("partial", ("a",)) and verify(record).ok
        assert "'a' left the rounds because" in record.reason


@pytest.mark.parametrize("reading", [(0.5, 0, 0), (26, 14, 0)])
def test_a_robot_whose_odometry_is_not_zero_on_its_mark_never_moves(lab, reading):
    trio = Trio(lab, rounds=6)
    trio.base.odometry = list(reading)
    lab.logged("set motion.base.start to first_reading")
    lab.logged("waiting for 'a'\n")
    assert lab.call("/start").message == "started without 'a'"
    trio.ends_partial()
    assert trio.base.pose == [0, 0, 0]


def test_after_a_reboot_a_robot_stops_until_it_is_put_back_and_cleared(lab):
    trio = Trio(lab, timing={"rejoin_timeout": 60}).under_way(0.5)
    trio.base.odometry = [0.0, 0.0, 0.0]
    trio.stops_soon_and_says("its pose jumped")
    trio.base.pose, trio.base.odometry = [0.0, 0.0, 0.0], [-0.7, 0.2, 1.0]
    lab.idle(0.3)
    assert lab.call("/a/reset_to_start").success
    lab.logged("'a' rejoined")
    trio.drives(0.3)
    lab.call("/stop")
    lab.idle(1)
    *_, last = (row for block in Record(lab.record).poses() for row in block if row[1] == 0)
    assert abs(complex(*last[2:4]) - trio.base.position) < 0.03


def test_a_tracker_that_repeats_its_pose_is_noticed_and_can_be_trusted_again(lab):
    trio = Trio(lab, tracked=True).under_way()
    frozen = list(trio.base.pose)
    trio.base.lie = lambda _: frozen
    trio.stops_soon_and_says("its pose does not change")
    trio.base.lie = lambda pose: pose
    lab.idle(0.3)
    assert lab.call("/a/trust_pose").success
    trio.drives(0.2)


def test_a_tracker_whose_yaw_is_reversed_is_noticed(lab):
    trio = Trio(lab, tracked=True, rounds=14)
    trio.base.pose[2] = math.pi
    trio.base.lie = lambda pose: [*pose[:2], pose[2] + math.pi]
    trio.under_way(0.001).stops_soon_and_says("it does not move as it is told to")
    trio.ends_partial()


def test_a_robot_whose_commands_never_reach_the_wheels_is_named(lab):
    trio = Trio(lab, rounds=12)
    trio.base.motors_on = False
    lab.start()
    lab.until(lambda: trio.base.moving, "a command")
    trio.stops_soon_and_says("its pose does not change")
    trio.ends_partial()


def test_poses_that_fall_behind_in_time_stop_the_robot(lab):
    trio = Trio(lab, tracked=True).under_way()
    began = lab.clock.now()
    trio.base.clock = lambda: began + 0.3 * (lab.clock.now() - began)
    trio.stops_soon_and_says("its poses fall behind in time")


@pytest.mark.parametrize("reboots", [False, True])
def test_a_restarted_node_rejoins_where_it_stopped_and_nowhere_else(lab, reboots):
    trio = Trio(lab).under_way(0.8)
    trio.robot.terminate()
    lab.ended(trio.robot)
    lab.logged("goes on without 'a'")
    if reboots:
        trio.base.odometry = [0.0, 0.0, 0.0]
    stopped_at = trio.base.position
    lab.robots("a")
    if reboots:
        lab.logged("where it was last seen")
        lab.idle(1)
        assert abs(trio.base.position - stopped_at) < 0.05
    else:
        trio.drives(0.2)
        assert "does not trust" not in lab.log


def test_with_first_reading_a_robot_is_carried_back_for_a_second_run(lab):
    trio = Trio(lab, base={"start": "first_reading"}, rounds=5)
    trio.base.odometry = [26.0, 14.0, 2.0]
    trio.under_way()
    assert lab.ended(trio.channel) == 0
    trio.base.pose = [0.0, 0.0, 0.0]
    for base, start in zip(trio.others, STARTS[1:], strict=True):
        base.pose, base.odometry = [*start, 0.0], [0.0, 0.0, 0.0]
    second = lab.channel("--robots", *"bc", out=lab.folder / "second")
    lab.until(lambda: lab.log.count("all robots are ready") == 2, "the second run")
    lab.start()
    assert lab.ended(second) == 0 and "does not trust" not in lab.log
    assert Record(lab.folder / "second").states()[0, 0] == pytest.approx([0, 0], abs=0.01)
    assert trio.base.pose[0] > 0.2 and abs(trio.base.pose[1]) < 0.1


def test_a_simulators_reset_is_no_fault(lab):
    trio = Trio(lab).under_way(0.5)
    lab.clock.reset()
    for base, start in zip([trio.base, *trio.others], STARTS, strict=True):
        base.pose, base.odometry = [*start, 0.0], [0.0, 0.0, 0.0]
    trio.drives(0.5)
    assert "does not trust" not in lab.log and "To go on" not in lab.log


def test_others_give_room_to_a_robot_that_is_lost(lab):
    """`a` ends up 15 cm from where it says it is, on the side where `b` must pass."""
    robots = robots_at([0, 0], [0.1, -1], [-1.5, 3])
    for robot, offset in zip(robots, ([3, 0], [0, 2], [-1.6, 0]), strict=True):
        robot |= {"offset": offset, "yaw": 0 if robot["name"] == "a" else math.pi / 2}
    robots[0]["base"] = {"pose_topic": "/mocap/a"}
    timing = {"rejoin_timeout": 1}
    lab.write(robots=robots, motion={"model": "external"}, tolerance=0.1, timing=timing)
    lost = Hardware(lab, "a", mocap="/mocap/a")
    lost.lie = lambda _: [0, 0, 0]
    passing = Hardware(lab, "b", (0.1, -1, math.pi / 2))
    Hardware(lab, "c", (-1.5, 3, math.pi / 2))
    lab.channel("--robots", *"abc")
    lab.start()
    lab.logged("'a' does not trust its pose")
    lost.pose = [0.15, 0.0, 0.0]
    lab.until(lambda: passing.pose[1] > 0.5, "the other robot to pass")
    assert smallest_distance(lost, passing) > 0.3
