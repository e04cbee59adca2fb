"""Localisers, trackers, scanners and controllers as labs have them, on real DDS."""

import cmath
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import Record
from support import needs_ros, robots_at

needs_ros()
from geometry_msgs.msg import PoseWithCovarianceStamped  # noqa: E402
from rclpy.qos import qos_profile_sensor_data  # noqa: E402
from sensor_msgs.msg import LaserScan  # noqa: E402

from support.hardware import Hardware, moved, place, smallest_distance  # noqa: E402

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.usefixtures("simulated_time")]
LINE = {"formation": {"shape": "line", "spacing": 0.6}, "tolerance": 0.03}


def form_a_line(lab, one, other):
    """The true error of the line that two robots form."""
    channel = lab.channel("--robots", "a", "b")
    lab.start()
    assert lab.ended(channel) == 0
    return abs(other.position - one.position - 0.6)


def test_bases_that_lag_and_cannot_stop_at_once_swap_places_without_contact(lab):
    limits = {"max_speed": 0.46, "radius": 0.17, "max_acceleration": 0.9, "latency": 0.3}
    one, other = robots_at([1, 0], [-1, 0])
    motion = {"model": "external", "min_speed": 0.05, "pose_noise": 0.01, **limits}
    lab.write(robots=[one | {"yaw": math.pi}, other], motion=motion, **LINE | {"tolerance": 0.05})
    worse = {"latency": 0.39, "acceleration": 0.63, "dead_band": 0.05, "noise": 0.01}
    bases = Hardware(lab, "a", (1, 0, math.pi), **worse), Hardware(lab, "b", (-1, 0, 0), **worse)
    assert form_a_line(lab, *bases) < 0.05
    gap = smallest_distance(*bases) - 0.34
    assert gap > 0 and Record(lab.record).smallest_gap == pytest.approx(gap, abs=0.03)


def test_a_localisers_rare_and_late_poses_cure_drift(lab):
    motion = {"model": "external", "base": {"correction_topic": "amcl_pose"}}
    lab.write(robots=robots_at([0, 0], [3, 0]), motion=motion, **LINE)
    bases = Hardware(lab, "a", drift=0.1), Hardware(lab, "b", (3, 0, 0), drift=0.1, skew=40)
    for name, base in zip("ab", bases, strict=True):
        publisher = lab.node.create_publisher(PoseWithCovarianceStamped, f"/{name}/amcl_pose", 1)

        def localise(base=base, publisher=publisher, waiting=[]):  # noqa: B006
            if waiting:
                publisher.publish(waiting.pop())
            waiting.append(PoseWithCovarianceStamped())
            base.stamp(waiting[0].header)
            place(waiting[0].pose.pose, *base.pose)

        lab.clock.every(0.7, localise)
    assert form_a_line(lab, *bases) < 0.05
    assert abs(complex(*bases[0].odometry[:2]) - bases[0].position) > 0.1


def test_a_tracker_with_y_up_and_a_turned_body_frame_and_bases_with_skewed_clocks(lab):
    def with_y_up(pose, x, y, yaw):
        pose.position.x, pose.position.y, pose.position.z = x, 0.2, -y
        q = pose.orientation
        q.x, q.y, q.z, q.w = Rotation.from_euler("y", yaw).as_quat().tolist()

    odometric, tracked = robots_at([3, 1], [4, 1.5])
    mount = [0.05, 0, math.pi / 2]
    tracked["base"] = {"pose_topic": "/mocap/{name}/world", "up_axis": "y", "pose_mount": mount}
    lab.write(
        robots=[odometric | {"yaw": math.pi / 2}, tracked], motion={"model": "external"}, **LINE
    )
    one = Hardware(lab, "a", (3, 1, math.pi / 2), skew=300)
    other = Hardware(lab, "b", (4, 1.5, -1), mocap="/mocap/b/world", skew=1)
    other.lie, other.encode = lambda pose: moved(moved(pose, 0.05, 0), 0, math.pi / 2), with_y_up
    assert form_a_line(lab, one, other) < 0.05
    record = Record(lab.record)
    np.testing.assert_allclose(record.states()[0], [[3, 1], [4, 1.5]], atol=1e-6)
    times = np.concatenate(list(record.poses()))[:, 0]
    assert times.min() >= 0 and times.max() < list(record.snapshots())[-1].time + 5


def scan_for(lab, name, base, post, mount, clockwise=False):
    """A scanner that sees only a post of 5 cm radius, and sends NaN for every other ray."""
    publisher = lab.node.create_publisher(LaserScan, f"/{name}/scan", qos_profile_sensor_data)
    angles = np.radians(np.arange(-180, 180))

    def scan():
        origin = base.position + cmath.rect(mount[0], base.pose[2])
        rays = np.exp(1j * (base.pose[2] + mount[1] + (-angles if clockwise else angles)))
        seen = (post - origin) / rays
        hits = (abs(seen.imag) < 0.05) & (seen.real > 0) & (seen.real < 0.7)
        ranges = np.where(hits, seen.real - np.sqrt(abs(0.05**2 - seen.imag**2)), np.nan)
        limits = {"angle_min": -math.pi, "angle_increment": math.pi / 180, "range_max": 0.7}
        publisher.publish(LaserScan(ranges=ranges.tolist(), **limits))

    lab.clock.every(0.1, scan)


@pytest.mark.parametrize("upside_down", [False, True])
def test_a_turtlebot4_with_its_turned_scanner_drives_round_a_post(lab, upside_down):
    motion = {"model": "external", "robot": "turtlebot4", "sensing": "scan"}
    motion["base"] = {"scan_upside_down": upside_down}
    lab.write(robots=robots_at([0, 0], [200, 0]), motion=motion, rounds=10_000)
    base, post = Hardware(lab, "a", latency=0.1, acceleration=0.9), 0.9 + 0.03j
    scan_for(lab, "a", base, post, (-0.04, math.pi / 2), upside_down)
    scan_for(lab, "b", Hardware(lab, "b"), 100, (0, 0))
    lab.channel("--robots", "a", "b")
    lab.start()
    lab.until(lambda: base.pose[0] > 1.1, "the robot to pass the post")
    assert abs(np.array(base.path) @ [1, 1j, 0] - post).min() > 0.18 + 0.05
