"""A map, references and goals on real DDS."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from consensus_ros import Record, run, simulate, verify
from support import needs_ros, robots_at
from support.maps import TwoRooms
from support.timing import PATIENT

needs_ros()
from geometry_msgs.msg import PoseStamped  # noqa: E402
from nav_msgs.msg import OccupancyGrid  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile  # noqa: E402

from support.hardware import Hardware, place, smallest_distance  # noqa: E402

pytestmark = pytest.mark.ros
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STARTS = [[2.8, 2.6], [2.4, 3.0], [2.4, 2.2]]
TURNING = {"robots": robots_at(*STARTS), "leaders": ["a"], "protocol": {"kind": "flocking"}}
TURNING |= {"formation": {"shape": "wedge", "heading": "travel"}}


def test_ideal_robots_turn_on_ros_as_in_the_simulator(tmp_path):
    keys = TURNING | {"route": {"waypoints": [[2.5, 2.8]], "speed": 0.5}, "rate_hz": 20}
    records = (
        run(keys | {"timing": PATIENT}, tmp_path / "ros", processes="single"),
        simulate(keys, tmp_path / "alone"),
    )
    assert_array_equal(*([snapshot.states for snapshot in r.snapshots()] for r in records))
    assert records[0].outcome == "arrived" and verify(records[0]).trajectory_deviation < 1e-12


def test_the_map_is_latched_for_rviz_until_a_map_server_comes(lab):
    lab.write(robots=2, map=TwoRooms(lab.folder).file, motion={"model": "external"})
    lab.channel()
    lab.until(lambda: lab.node.count_publishers("/map"), "the map to be offered")
    maps = []
    lab.node.create_subscription(OccupancyGrid, "/map", maps.append, LATCHED)
    lab.until(lambda: maps, "the map")
    cells = np.reshape(maps[0].data, (maps[0].info.height, maps[0].info.width))
    assert maps[0].header.frame_id == "map" and (cells[28, 70], cells[52, 70]) == (100, 0)
    lab.node.create_publisher(OccupancyGrid, "/map", LATCHED)

    def publishers():
        return [each.node_name for each in lab.node.get_publishers_info_by_topic("/map")]

    lab.until(lambda: publishers() == ["probe"], "the channel to leave the topic")


@pytest.mark.slow
@pytest.mark.usefixtures("simulated_time")
def test_real_bases_refuse_a_goal_in_a_wall_and_reach_one_beyond_the_door(lab):
    rooms, motion = TwoRooms(lab.folder), {"model": "external", "latency": 0.1, "radius": 0.125}
    lab.write(**TURNING, map=rooms.file, motion=motion, route={"speed": 0.15}, rounds=10_000)
    bases = [Hardware(lab, n, (*at, 0), latency=0.1) for n, at in zip("abc", STARTS, strict=True)]
    channel = lab.channel("--robots", *"abc")
    lab.start()
    publisher, goal = lab.node.create_publisher(PoseStamped, "/goal_pose", 1), PoseStamped()
    place(goal.pose, 3.5, 1, 0)
    lab.clock.every(1.0, lambda: publisher.publish(goal))
    lab.logged("refused the goal (3.50, 1.00)")
    place(goal.pose, 4.6, 2.6, math.pi / 2)
    wanted = 4.6 + 2.6j + 1j * np.array([2, -1 + 3j, -1 - 3j]) * 0.6 / math.sqrt(18)
    lab.until(lambda: abs([b.position for b in bases] - wanted).max() < 0.03, "the goal")
    channel.terminate()
    assert lab.ended(channel) == 0 and verify(lab.record).ok
    true_gap = min(rooms.smallest_gap(np.array(base.path)[:, :2]) for base in bases)
    assert true_gap > 0 and smallest_distance(*bases) > 0.25
    gap = min(true_gap, smallest_distance(*bases) - 0.25)
    assert_allclose(Record(lab.record).smallest_gap, gap, atol=0.03)
