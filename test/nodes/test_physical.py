"""`external` robots on real DDS, against bases that behave as awkwardly as real ones."""

import numpy as np
import pytest

from consensus_ros import Record, verify
from support import needs_ros, recorded_states, robots_at

needs_ros()
from geometry_msgs.msg import TwistStamped  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402

from support.hardware import Hardware  # noqa: E402
from support.pair import EXTERNAL, FAR_APART, Pair  # noqa: E402

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("simulated_time")]


@pytest.mark.slow
def test_simulated_bases_stand_in_for_real_ones(lab):
    shape = {"formation": {"shape": "line", "spacing": 0.6}, "tolerance": 0.05}
    lab.write(robots=robots_at([0, 0], [1.2, 0]), motion=EXTERNAL, **shape)
    odometry = lab.collect(Odometry, "/a/odom")
    for name in "ab":
        lab.node_alone("base", name, scenario=lab.scenario)
    channel = lab.channel("--robots", "a", "b")
    lab.start()
    assert lab.ended(channel) == 0 and Record(lab.record).outcome == "converged"
    assert odometry[-1].pose.pose.position.x > 0.05


def test_robots_stand_until_start_and_halt_on_stop(lab):
    pair = Pair(lab)
    lab.logged("all robots are ready")
    lab.idle(1)
    assert (
        pair.base.commands
        and not np.any(pair.base.commands)
        and not len(recorded_states(lab.record))
    )
    pair.get_going()
    assert lab.call("/stop").success
    pair.stops_for_good()
    assert not pair.other_base.moving
    assert lab.call("/start").success
    pair.moves()


def test_a_stale_pose_stops_the_robot_until_poses_return(lab):
    pair = Pair(lab).get_going()
    pair.base.reports = False
    lab.logged("[a.robot]: standing still: its pose is stale")
    pair.stops_for_good()
    lab.logged("goes on without 'a'")
    pair.base.reports = True
    pair.moves()
    assert verify(lab.record).ok


def test_a_lost_channel_stops_the_robot(lab):
    pair = Pair(lab, rate_hz=0.01).get_going()
    pair.channel.kill()
    lab.logged("[a.robot]: standing still: it has lost the channel")
    pair.stops_for_good()


def test_a_stale_setpoint_stops_the_robot(lab):
    pair = Pair(lab, timing={"round_timeout": 600}).get_going()
    pair.other_base.reports = False
    lab.logged("[a.robot]: standing still: its setpoint is stale")
    pair.stops_for_good()


def test_the_end_of_the_run_stops_the_robot(lab):
    pair = Pair(lab, rounds=6, timing={"source_timeout": 600}).get_going()
    assert lab.ended(pair.channel) == 0
    pair.stops_for_good()
    assert pair.robot.poll() is None


def test_sim_time_is_awaited_and_followed(lab):
    lab.clock.runs = False
    pair = Pair(lab)
    lab.logged("[a.robot]: standing still: use_sim_time is set, but no time comes on /clock")
    lab.logged("[channel]: use_sim_time is set")
    lab.clock.runs = True
    pair.get_going()
    lab.rounds_pass(3)
    lab.clock.runs = False
    lab.until(lambda: not pair.base.moving, "the robot to stop")
    count = len(pair.base.commands)
    lab.until(lambda: len(pair.base.commands) >= count + 4, "more commands")
    assert not np.any(pair.base.commands[count:])
    times = [snapshot.time for snapshot in Record(lab.record).snapshots()]
    assert times[-1] <= lab.clock.now() and np.diff(times)[-1] < 0.9


def test_a_wrong_velocity_type_is_named(lab):
    lab.write(robots=FAR_APART, motion=EXTERNAL | {"base": {"cmd_vel_type": "twist"}})
    diagnostics = lab.diagnostics()
    Hardware(lab, "a", velocity=TwistStamped)
    lab.channel("--robots", "a")
    lab.logged("the base has TwistStamped on /a/cmd_vel, but this node uses Twist")
    assert "set motion.base.cmd_vel_type to twist_stamped" in lab.log
    lab.until(
        lambda: "/a/robot" in diagnostics and "mismatch" in diagnostics["/a/robot"].message,
        "diagnostics",
    )
    assert not lab.call("/start").success


def test_a_robot_that_cannot_see_a_moving_one_stands_still(lab):
    lab.write(robots=FAR_APART, motion=EXTERNAL, rounds=10_000)
    blind, sighted = Hardware(lab, "a"), Hardware(lab, "b")
    lab.robots("a", "--ros-args", "-r", "/b/pose:=/nowhere")
    lab.channel("--robots", "b")
    lab.start()
    lab.logged("[a.robot]: standing still: it gets no pose from 'b'")
    lab.until(lambda: sighted.moving, "the other robot to move")
    lab.rounds_pass(2)
    assert not np.any(blind.commands)


def test_a_missing_scan_keeps_the_robot_out(lab):
    pair = Pair(lab, motion=EXTERNAL | {"sensing": "scan"})
    lab.logged("its scan on /a/scan is stale or missing")
    assert not lab.call("/start").success and not np.any(pair.base.commands)


def test_after_stop_and_start_a_round_uses_the_positions_of_now(lab):
    # `b` leads, and so stands. A thawed node may get a pose before the /clock that explains it.
    timing = {"round_timeout": 600}
    lab.write(robots=FAR_APART, motion=EXTERNAL, leaders=["b"], timing=timing, rate_hz=1)
    base, _ = Hardware(lab, "a"), Hardware(lab, "b")
    other = lab.robots("b")
    lab.channel("--robots", "a")
    lab.start()
    lab.rounds_pass(2)
    with lab.freeze(other):
        lab.idle(1.5)  # The next round now has the state of `a`, and waits for that of `b`.
        assert lab.call("/stop").success
    rounds = len(recorded_states(lab.record))
    lab.idle(1)
    for _ in range(10):  # `a` is pushed half a metre.
        base.odometry[1] += 0.05
        lab.idle(0.1)
    lab.idle(0.5)
    assert lab.call("/start").success
    lab.rounds_pass(1)
    assert recorded_states(lab.record)[rounds, 0, 1] == pytest.approx(0.5, abs=0.03)
    assert verify(lab.record).ok
