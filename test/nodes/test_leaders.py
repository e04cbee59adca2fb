"""Leaders and changes of shape on real DDS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from consensus_ros import Record, run, verify
from support import needs_ros, recorded_states, robots_at, trajectory
from support.timing import PATIENT

needs_ros()
from geometry_msgs.msg import PoseStamped, Twist  # noqa: E402
from visualization_msgs.msg import MarkerArray  # noqa: E402

from support.hardware import Hardware  # noqa: E402

pytestmark = pytest.mark.ros
ABREAST = [r | {"offset": r["position"]} for r in robots_at([0, 0], [0, 0.7], [0, -0.7])]
FLOCK = {"robots": ABREAST, "leaders": ["a"], "protocol": {"kind": "flocking"}, "rounds": 10_000}


def test_ideal_robots_travel_on_ros_as_in_the_simulator(tmp_path):
    keys = FLOCK | {"route": {"waypoints": [[0.1, 0]], "speed": 0.5}, "rate_hz": 20}
    record = run(keys | {"timing": PATIENT}, tmp_path, processes="single")
    assert_array_equal(record.states(), trajectory(**keys)[0])
    assert record.outcome == "arrived" and verify(record).ok


def test_a_formation_goes_to_a_goal_from_rviz_and_changes_its_shape_by_a_service(lab):
    lab.write(**FLOCK, route={"speed": 1}, formation={"assign": "nearest"}, timing=PATIENT)
    channel = lab.channel("--robots", *"abc")
    lab.rounds_pass(2)
    publisher, goal = lab.node.create_publisher(PoseStamped, "/goal_pose", 1), PoseStamped()
    goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = "map", 0.6, 0.2
    lab.until(publisher.get_subscription_count, "the leader to listen")
    while not recorded_states(lab.record)[-1, 0].any():
        publisher.publish(goal)  # It is lost if the leader has yet to discover us.
        lab.rounds_pass(3)
    assert lab.call("/shape/line").success
    line = [[-0.1, 0.2], [0.6, 0.2], [1.3, 0.2]]

    def has_arrived():
        return np.allclose(sorted(recorded_states(lab.record)[-1].tolist()), line, atol=0.01)

    lab.until(has_arrived, "a line at the goal")
    lab.logged("centre (0.60, 0.20)")
    channel.terminate()
    assert lab.ended(channel) == 0 and verify(lab.record).ok


@pytest.mark.usefixtures("simulated_time")
def test_real_bases_follow_a_leader_that_someone_else_drives_and_stop_when_it_is_lost(lab):
    motion = {"model": "external", "latency": 0.1}
    lab.write(**FLOCK, route={"driven": True}, motion=motion, timing={"rejoin_timeout": 3})
    bases = [Hardware(lab, r["name"], (*r["position"], 0), latency=0.1) for r in ABREAST]
    channel = lab.channel("--robots", *"abc")
    lab.start()
    teleop, forward = lab.node.create_publisher(Twist, "/a/cmd_vel", 1), Twist()
    forward.linear.x = 0.1
    lab.clock.every(0.1, lambda: teleop.publish(forward))
    lab.until(lambda: bases[0].pose[0] > 0.6, "the leader to be driven")
    assert set(bases[0].commands) == {(0.1, 0)}
    assert_allclose([base.pose[0] for base in bases[1:]], bases[0].pose[0], atol=0.06)
    bases[0].reports, lost_at = False, bases[1].pose[0]
    assert lab.ended(channel) == 1 and "no leader is left" in Record(lab.record).reason
    assert bases[1].pose[0] - lost_at < 0.2 and verify(lab.record).ok


@pytest.mark.slow
@pytest.mark.usefixtures("simulated_time")
def test_real_bases_part_round_an_obstacle_that_rviz_is_shown_and_arrive(lab):
    route, post = (
        {"waypoints": [[1.1, 0]], "speed": 0.15},
        {"position": [0.55, 0.85], "radius": 0.1},
    )
    motion = {"model": "external", "latency": 0.1, "max_acceleration": 2}
    lab.write(**FLOCK, route=route, motion=motion, obstacles=[post])
    bases = [Hardware(lab, r["name"], (*r["position"], 0), latency=0.1) for r in ABREAST]
    markers, channel = lab.collect(MarkerArray, "/markers"), lab.channel("--robots", *"abc")
    lab.start()
    assert lab.ended(channel) == 0 and Record(lab.record).outcome == "arrived"
    assert_allclose([base.position for base in bases], [1.1, 1.1 + 0.7j, 1.1 - 0.7j], atol=0.08)
    assert abs(np.array(bases[1].path) @ [1, 1j, 0] - 0.55 - 0.85j).min() > 0.2
    (shown,) = (marker for marker in markers[-1].markers if marker.ns == "obstacles")
    assert (shown.pose.position.y, shown.scale.x) == (0.85, 0.2) and verify(lab.record).ok
