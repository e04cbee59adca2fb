"""`external` robots without use_sim_time, as in a real lab. These tests wait only for events."""

import signal

import numpy as np
import pytest

from consensus_ros import Record, verify
from support import needs_ros, robots_at
from support.timing import PATIENT

needs_ros()
from geometry_msgs.msg import TwistStamped  # noqa: E402

from support.hardware import Hardware, seconds_of  # noqa: E402
from support.pair import EXTERNAL, Pair  # noqa: E402

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_stops_the_base_before_the_node_exits(lab, number):
    pair = Pair(lab, timing=PATIENT).get_going()
    pair.robot.send_signal(number)
    assert lab.ended(pair.robot) == 0 and "Traceback" not in lab.log
    pair.stops_for_good()


def test_bases_with_skewed_clocks_get_commands_in_their_own_time_and_drive(lab):
    odometric, tracked = robots_at([0, 0], [200, 0])
    tracked["base"] = {"pose_topic": "/mocap/b"}
    lab.write(robots=[odometric, tracked], motion=EXTERNAL, rounds=10_000, timing=PATIENT)
    one = Hardware(lab, "a", velocity=TwistStamped, skew=3000)
    other = Hardware(lab, "b", (200, 0, np.pi), velocity=TwistStamped, mocap="/mocap/b", skew=1)
    to_one, to_other = (lab.collect(TwistStamped, f"/{name}/cmd_vel") for name in "ab")
    began, channel = lab.clock.now(), lab.channel("--robots", "a", "b")
    lab.start()
    lab.until(lambda: one.pose[0] > 0 and other.pose[0] < 200, "both bases to obey")
    lab.rounds_pass(2)
    # Without odometry the base's time is unknown, and ros2_control takes zero for "now".
    lab.until(lambda: to_other and seconds_of(to_other[-1].header) == 0, "a stamp of zero")
    assert began < seconds_of(to_one[-1].header) - one.skew < lab.clock.now() + 0.01
    channel.terminate()
    lab.ended(channel)
    times = np.concatenate(list(Record(lab.record).poses()))[:, 0]
    assert times.min() >= 0 and times.max() < lab.clock.now() - began and verify(lab.record).ok
