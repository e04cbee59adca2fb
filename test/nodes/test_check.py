"""`consensus-ros check`, on bases whose faults it has not been told. It runs in real time."""

import cmath
import math
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from support import needs_ros, robots_at
from support.timing import PATIENT

needs_ros()
from sensor_msgs.msg import LaserScan  # noqa: E402

from support.hardware import Hardware, moved  # noqa: E402

pytestmark = pytest.mark.ros
slow = pytest.mark.slow
MARKS = [(1, 0.5, 0.3), (-1, 1, 0)]
TRACKED = {"pose_topic": "/mocap/{name}"}


def bases_for(lab, base=(), topics="ab", sensing="poses", only_a=False, **keys):
    robots = [
        r | {"yaw": m[2]} for r, m in zip(robots_at(*(m[:2] for m in MARKS)), MARKS, strict=True)
    ]
    motion = {"model": "external", "sensing": sensing, "base": dict(base)}
    driven = {"leaders": ["b"], "route": {"driven": True}} if only_a else {}
    lab.write(robots=robots, motion=motion, timing=PATIENT, **driven)
    return [
        Hardware(lab, name, mark, mocap=f"/mocap/{topic}" if "pose_topic" in base else None, **keys)
        for name, mark, topic in zip("ab", MARKS, topics, strict=True)
    ]


def check(lab, answer=None):
    command = [sys.executable, "-m", "consensus_ros", "check", lab.scenario]
    output = lab.folder / "output"
    with output.open("w") as file:
        process = subprocess.Popen(
            command + ["--drive"] * (answer is not None),
            env=lab.environment,
            stdin=subprocess.PIPE,
            stdout=file,
            stderr=subprocess.STDOUT,
            text=True,
        )
    lab.held.callback(process.kill)
    process.stdin.write(answer or "")
    process.stdin.close()
    status = lab.ended(process)
    print(output.read_text())
    return status, output.read_text()


def assert_kept_to_its_budget(base):
    path = np.array(base.path)
    assert abs(np.diff(path[:, 0] + 1j * path[:, 1])).sum() <= 0.2
    assert abs(np.diff(path[:, 2])).sum() <= math.pi / 2 and not base.moving


def with_y_up(pose, x, y, yaw):
    pose.position.x, pose.position.y, pose.position.z = float(x), 0.2, float(-y)
    q = pose.orientation
    q.x, q.y, q.z, q.w = Rotation.from_euler("y", yaw).as_quat().tolist()


def scan_a_room(lab, name, base, mount, clockwise=False):
    publisher = lab.node.create_publisher(LaserScan, f"/{name}/scan", 1)
    angles, rng = np.radians(np.arange(360)), np.random.default_rng(0)

    def scan():
        origin = base.position + cmath.rect(mount[0], base.pose[2])
        rays = np.exp(1j * (base.pose[2] + mount[1] + (-angles if clockwise else angles) + 1e-6))
        across = (np.where(rays.real > 0, 2.2, -1.9) - origin.real) / rays.real
        along = (np.where(rays.imag > 0, 2.6, -0.7) - origin.imag) / rays.imag
        ranges = rng.normal(np.minimum(across, along), 0.01).tolist()
        publisher.publish(LaserScan(ranges=ranges, angle_increment=math.pi / 180, range_max=3.5))

    lab.clock.every(0.2, scan)


def test_a_sound_fleet_passes_and_nothing_moves_without_a_yes(lab):
    bases = bases_for(lab, skew=7)
    status, text = check(lab, answer="")
    assert status == 0 and "Nothing was moved" in text and not any(b.commands for b in bases)
    assert re.search(r"(?m)^a +\| /a/odom Odometry \(best effort\) \d+ Hz +\| \+[67]\.\d+ s", text)


@slow
def test_a_missing_topic_is_named_with_a_near_one_to_paste(lab):
    bases_for(lab, {"cmd_vel_topic": "cmd_velocity"})
    status, text = check(lab)
    assert status == 1 and "merge into 'b':  base: {cmd_vel_topic: /b/cmd_vel}" in text


@slow
@pytest.mark.parametrize("start", ["declared", "anywhere"])
@pytest.mark.parametrize(
    ("fault", "words"),
    [("millimetres", "in millimetres"), ("y up", "base: {up_axis: y}"), ("swap", "seem swapped")],
)
def test_a_wrong_tracker_is_found_at_rest_or_else_by_driving(lab, fault, words, start):
    topics = "ba" if fault == "swap" else "ab"
    bases = bases_for(lab, TRACKED | {"start": start}, topics, only_a=True)
    if fault == "millimetres":
        bases[0].pose[0] += start == "anywhere"
        bases[0].path.clear()
        bases[0].lie = lambda pose: [1000 * pose[0], 1000 * pose[1], pose[2]]
    elif fault == "y up":
        bases[0].encode = with_y_up
    status, text = check(lab, "y\n")
    assert status == 1 and words in text and bool(bases[0].commands) == (start == "anywhere")
    assert_kept_to_its_budget(bases[0])


@slow
def test_a_drive_measures_the_base_and_both_mounts_and_its_block_cures_them(lab):
    a, b = bases_for(
        lab, TRACKED, sensing="scan", only_a=True, latency=0.5, dead_band=0.025, noise=0.002
    )
    a.lie = lambda pose: moved(moved(pose, 0.06, 0), 0, math.pi / 2)
    scan_a_room(lab, "a", a, (-0.05, math.pi / 2), clockwise=True)
    scan_a_room(lab, "b", b, (0, 0))
    status, text = check(lab, "y\n")
    block = yaml.safe_load(text.partition("For the scenario:")[2].partition("\n\nPut")[0])["motion"]
    # This stand-in steps every 50 ms, and a slow machine can only add to its latency.
    assert status == 1 and 0.45 < block["latency"] < 0.75 and block["min_speed"] == 0.03
    assert block["base"]["pose_mount"] == pytest.approx([0.06, 0, math.pi / 2], abs=0.015)
    assert block["base"]["scan_mount"] == pytest.approx([-0.05, 0, math.pi / 2], abs=0.025)
    assert block["base"]["scan_upside_down"] is True and not b.commands
    assert_kept_to_its_budget(a)


@slow
def test_a_base_that_cannot_turn_on_the_spot_is_named(lab):
    a, _ = bases_for(lab, only_a=True)
    a.steers_like_a_car = True
    status, text = check(lab, "y\n")
    assert status == 1 and "cannot turn on the spot" in text


@slow
def test_a_robot_without_room_is_not_driven(lab):
    a, b = bases_for(lab, TRACKED | {"start": "anywhere"})
    b.pose = [a.pose[0] + 0.35, a.pose[1], 0.0]
    status, text = check(lab, "y\n")
    assert status == 1 and "it has 0.15 m of room" in text and not a.commands and not b.commands


@slow
def test_no_topic_is_offered_to_paste_that_may_be_another_robots(lab):
    bases_for(lab, TRACKED, topics=["Robot1", "Robot2"])
    status, text = check(lab)
    assert status == 1 and "/mocap/Robot1" in text and "merge into" not in text


@slow
def test_a_tracker_that_has_a_robot_turned_on_its_mark_gets_a_note(lab):
    a, _ = bases_for(lab, TRACKED)
    a.lie = lambda pose: moved(pose, 0, math.pi / 2)
    status, text = check(lab)
    assert status == 0 and "a: its tracker has it 90°" in text and "b: its tracker" not in text


@slow
def test_a_late_base_that_does_twice_as_much_keeps_to_the_budget(lab):
    a, _ = bases_for(lab, only_a=True, latency=0.8)
    a.gain = 1.9
    status, text = check(lab, "y\n")
    assert status == 1 and "check its wheel radius" in text
    assert_kept_to_its_budget(a)
