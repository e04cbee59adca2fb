"""One fleet must never move another."""

import numpy as np
import pytest

from consensus_ros import verify
from consensus_ros.scenario.wiring import SIMULATED_COMMANDS, SIMULATED_ODOMETRY
from support import needs_ros, recorded_states, robots_at
from support.timing import PATIENT

needs_ros()
from geometry_msgs.msg import Twist  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402

from support.hardware import Hardware  # noqa: E402

pytestmark = pytest.mark.ros
FAR_APART = robots_at([0, 0], [200, 0])


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.usefixtures("simulated_time")
def test_a_simulated_fleet_sends_nothing_to_real_bases_of_the_same_names(lab, by_hand):
    lab.write(robots=FAR_APART, motion={"model": "unicycle"}, rounds=10_000)
    bases = [Hardware(lab, "a", mocap="/mocap/a"), Hardware(lab, "b")]
    odometry = lab.collect(Odometry, "/a/odom")
    if by_hand:
        for executable in ("robot", "controller", "base"):
            lab.node_alone(executable, "a", scenario=lab.scenario)
    lab.channel("--robots", *("b" if by_hand else "ab"))
    lab.rounds_pass(1)
    lab.until(lambda: (recorded_states(lab.record)[:, 0, 0] > 0.3).any(), "the robot to drive")
    assert not odometry and not bases[0].commands and not bases[1].commands


def test_in_a_private_domain_tools_still_get_a_simulated_robots_odom_and_cmd_vel(lab):
    lab.write(robots=FAR_APART, motion={"model": "unicycle"}, rounds=10_000, timing=PATIENT)
    commands, odometry = lab.collect(Twist, "/a/cmd_vel"), lab.collect(Odometry, "/a/odom")
    lab.channel("--private-domain", "--robots", "a", "b")
    lab.until(lambda: odometry and odometry[-1].pose.pose.position.x > 0.2, "odometry")
    lab.until(lambda: commands and commands[-1].linear.x > 0, "a command to drive")

    # A real base turns up, and its subscription is discovered first.
    to_the_real_base = lab.collect(Twist, "/b/cmd_vel")
    lab.idle(0.3)
    lab.node.create_publisher(Odometry, "/b/odom", 1)
    commands.clear()
    lab.until(lambda: len(commands) > 50, "more commands")
    assert not to_the_real_base

    def commands_pause():
        if commands:
            commands.clear()
            odometry.clear()
        return len(odometry) > 15

    # One that turns up beside a tool is waited for too. More come, in case we miss the pause.
    lab.clock.every(1, lambda: lab.collect(Twist, "/a/cmd_vel"))
    lab.until(commands_pause, "a pause in the commands", timeout=30)


@pytest.mark.usefixtures("simulated_time")
def test_a_simulated_robot_outlasts_a_starved_base_but_not_a_restarted_one(lab):
    lab.write(robots=FAR_APART, motion={"model": "unicycle"}, rounds=10_000)
    commands, reading = lab.collect(Twist, f"/a/{SIMULATED_COMMANDS}"), Odometry()
    reading.pose.pose.orientation.w = 1.0
    odometry = lab.node.create_publisher(Odometry, f"/a/{SIMULATED_ODOMETRY}", 1)
    lab.clock.every(0.05, lambda: odometry.publish(reading))
    for executable in ("robot", "controller"):
        lab.node_alone(executable, "a", scenario=lab.scenario)
    lab.channel("--robots", "b")
    lab.until(
        lambda: sum(twist.linear.x > 0 for twist in commands) > 40 or "not trust" in lab.log,
        "two seconds of commands that the base does not follow",
    )
    assert "not trust" not in lab.log
    reading.pose.pose.position.x = 3.0
    lab.logged("its pose jumped")


@pytest.mark.usefixtures("simulated_time")
def test_start_is_refused_while_another_channel_answers_to_it(lab):
    other = lab.folder / "other.yaml"
    lab.write(robots=[r | {"name": r["name"] * 2} for r in FAR_APART], motion={"model": "external"})
    lab.scenario.rename(other)
    lab.write(robots=FAR_APART, motion={"model": "external"})
    bases = [Hardware(lab, name) for name in ("a", "b", "aa", "bb")]
    rival = lab.spawn("host", other, f"--channel={lab.folder / 'rival'}", "--robots", "aa", "bb")
    lab.channel("--robots", "a", "b")
    lab.until(lambda: lab.log.count("all robots are ready") == 2, "both fleets")
    lab.logged("(other scenario)")
    lab.idle(1)
    answer = lab.call("/start")
    assert not answer.success and "another channel also answers to /start" in answer.message
    lab.idle(1)
    assert not any(np.any(base.commands) for base in bases)
    rival.terminate()
    lab.start()
    lab.until(lambda: bases[0].moving, "the remaining fleet to start")


@pytest.mark.usefixtures("simulated_time")
def test_a_fleet_works_in_a_pushed_namespace_and_a_robot_in_its_own(lab):
    lab.write(robots=FAR_APART, motion={"model": "external"}, rounds=10_000)
    bases = [Hardware(lab, f"fleet1/{name}") for name in "ab"]
    lab.robots("a", "--ros-args", "-r", "__ns:=/fleet1/a")
    channel = lab.channel("--robots", "b", "--ros-args", "-r", "__ns:=/fleet1")
    lab.logged("ros2 service call /fleet1/start")
    assert lab.call("/fleet1/start").success
    lab.until(lambda: bases[0].pose[0] > 0.1, "the robot to drive")
    channel.terminate()
    assert lab.ended(channel) == 0 and verify(lab.record).ok


@pytest.mark.usefixtures("simulated_time")
def test_a_parked_robot_does_not_hide_that_a_moving_one_is_unseen(lab):
    lab.write(robots=robots_at([0, 0], [200, 0], [0, 5]), motion={"model": "external"})
    blind, sighted, _ = (Hardware(lab, name) for name in "abc")
    lab.robots("a", "--ros-args", "-r", "/b/pose:=/nowhere")
    lab.node_alone("robot", "c", scenario=lab.scenario)  # Without a controller it only parks.
    lab.channel("--robots", "b")
    lab.logged("waiting for 'c'\n")
    assert lab.call("/start").success
    lab.logged("[a.robot]: standing still: it gets no pose from 'b', which")
    lab.until(lambda: sighted.moving, "the other robot to move")
    lab.rounds_pass(2)
    assert not np.any(blind.commands)


def test_stop_before_a_simulated_start_holds_the_run_until_start(lab):
    lab.write(robots=2, rounds=3, timing=PATIENT)
    channel = lab.channel()
    assert lab.call("/stop").success
    lab.robots(["robot0", "robot1"])
    lab.logged("all robots are ready")
    lab.idle(0.5)
    assert len(recorded_states(lab.record)) == 0
    lab.start()
    assert lab.ended(channel) == 0
