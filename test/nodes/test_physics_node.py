"""The physics node, and simulated scanners, on real DDS."""

import signal
import time

import numpy as np
import pytest

from consensus_ros import Record, run, verify
from support import needs, needs_ros, recorded_states, robots_at

needs_ros()
needs("mujoco")
from geometry_msgs.msg import PoseStamped, Twist  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from rosgraph_msgs.msg import Clock  # noqa: E402
from sensor_msgs.msg import LaserScan  # noqa: E402

from support.hardware import Hardware  # noqa: E402

pytestmark = pytest.mark.ros
BURGER = {"robot": "turtlebot3_burger", "sensing": "scan"}
PHYSICS = BURGER | {"physics": True}


@pytest.mark.parametrize(("processes", "drift"), [("per-robot", 0), ("single", 0.005)])
def test_run_gathers_robots_in_physics_and_the_record_verifies(tmp_path, processes, drift):
    motion = PHYSICS | {"odometry_drift": drift}
    keys = {"robots": robots_at([0, 0], [0.9, 0.1]), "motion": motion, "tolerance": 0.05}
    record = run(keys, tmp_path / "record", processes=processes)
    assert record.outcome == "gathered" and 0.03 < record.smallest_gap < 0.3 and verify(record).ok
    assert ("uncorrected odometry" in record.reason) == bool(drift)


def test_the_world_waits_for_a_stalled_robot_node_and_moves_no_real_base(lab):
    lab.write(robots=robots_at([0, 0], [9, 0]), motion=PHYSICS, rounds=10_000)
    real = [Hardware(lab, name) for name in "ab"]
    scans, clock = lab.collect(LaserScan, "/a/scan"), lab.collect(Clock, "/clock")
    lab.node_alone("physics", scenario=lab.scenario)
    robot = lab.robots("a")
    lab.channel("--robots", "b")
    lab.rounds_pass(3)
    with lab.freeze(robot):
        frozen_at = time.monotonic()
        lab.idle(1)
        clock.clear()
        lab.until(lambda: len(clock) >= 3, "the clock to creep")
        stamps = [tick.clock.sec + tick.clock.nanosec / 1e9 for tick in clock]
        # After five seconds the world would rightly take the node for dead.
        assert np.ptp(stamps) < 0.001 or time.monotonic() - frozen_at > 4.5
    was_brief = time.monotonic() - frozen_at < 4.5
    lab.rounds_pass(3)
    assert np.isfinite(recorded_states(lab.record)).all() or not was_brief
    assert not scans and not any(base.commands for base in real)


def test_it_stands_in_for_real_bases_on_their_usual_topics(lab):
    one, other = robots_at([1, 2], [1, 3.5])
    lab.write(robots=[one | {"yaw": np.pi / 2}, other], motion=BURGER | {"model": "external"})
    odometry, scans = lab.collect(Odometry, "/a/odom"), lab.collect(LaserScan, "/a/scan")
    truth = lab.collect(PoseStamped, "/a/simulated/true_pose")
    commands, forward = lab.node.create_publisher(Twist, "/a/cmd_vel", 1), Twist()
    node = lab.node_alone("physics", scenario=lab.scenario)
    lab.until(lambda: odometry and scans and truth, "the base")
    assert np.min(scans[-1].ranges) == pytest.approx(1.5, abs=0.03)
    forward.linear.x = 0.2
    lab.until(
        lambda: commands.publish(forward) or odometry[-1].twist.twist.linear.x > 0.1, "the wheels"
    )
    # Like the real one, a TurtleBot3 drives on without commands.
    lab.until(lambda: odometry[-1].pose.pose.position.x > 0.4, "the base to drive on")
    lab.until(lambda: truth[-1].pose.position.y > 2.39, "its true pose")
    with lab.freeze(node):
        lab.idle(1)
    stamp = lambda: odometry[-1].header.stamp.sec + odometry[-1].header.stamp.nanosec / 1e9  # noqa: E731
    lab.until(lambda: abs(time.time() - stamp()) < 0.3, "stamps that have caught up", timeout=30)
    node.send_signal(signal.SIGINT)
    assert lab.ended(node) == 0


@pytest.mark.usefixtures("simulated_time")
def test_a_kinematic_base_scans_the_others_and_a_late_scan_is_named_in_the_outcome(lab):
    motion = {"model": "external", "sensing": "scan", "base": {"scan_topic": "relayed"}}
    robots = robots_at([0, 0], [1.5, 0])
    lab.write(robots=robots, motion=motion, timing={"rejoin_timeout": 1}, tolerance=0.01)
    scans = {name: lab.collect(LaserScan, f"/{name}/scan") for name in "ab"}
    relays = {name: lab.node.create_publisher(LaserScan, f"/{name}/relayed", 1) for name in "ab"}
    held_back = {"a": 0, "b": 0}

    def relay():
        for name, waiting in scans.items():
            if len(waiting) > held_back[name]:
                relays[name].publish(waiting.pop(0))

    lab.clock.every(0.05, relay)
    for name in "ab":
        lab.node_alone("base", name, scenario=lab.scenario)
    channel = lab.channel("--robots", "a", "b")
    lab.start()
    lab.rounds_pass(3)
    held_back["a"] = 4
    lab.until(lambda: len(scans["a"]) > 2, "scans")
    assert 0.5 < np.min(scans["a"][-1].ranges) < 1.3
    assert lab.ended(channel) == 1
    assert (
        "'a' says that its scan on /a/relayed comes over 0.5 s after" in Record(lab.record).reason
    )
