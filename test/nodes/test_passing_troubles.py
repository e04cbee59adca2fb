"""Troubles of a day in the lab, on real DDS, that must end in formation with no operator."""

import math

import pytest

from consensus_ros import Record, verify
from support import needs_ros, robots_at

needs_ros()
from geometry_msgs.msg import PoseWithCovarianceStamped  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile  # noqa: E402

from support.hardware import Hardware, place  # noqa: E402

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.usefixtures("simulated_time")]
LINE = {"formation": {"shape": "line", "spacing": 0.6}, "tolerance": 0.04}


class Two:
    def __init__(self, lab, tracked=True, **base):
        base |= {"pose_topic": "/mocap/{name}"} if tracked else {}
        one, other = robots_at([0, 0], [3, 0])
        motion = {"model": "external", "base": base}
        lab.write(robots=[one, other | {"yaw": math.pi}], motion=motion, **LINE)
        self.lab = lab
        self.a, self.b = (
            Hardware(lab, name, start, latency=0.1, mocap=f"/mocap/{name}" if tracked else None)
            for name, start in (("a", (0, 0, 0)), ("b", (3, 0, math.pi)))
        )

    def under_way(self):
        self.channel = self.lab.channel("--robots", "a", "b")
        self.lab.start()
        self.lab.until(lambda: self.a.pose[0] > 0.3, "the robot to drive")
        return self

    def end_in_a_line(self, error=0.6):
        assert self.lab.ended(self.channel) == 0
        record = Record(self.lab.record)
        assert not record.absent and verify(record).ok
        assert abs(self.b.position - self.a.position - error) < 0.05
        return record


def test_a_multiplexer_lock(lab):
    two = Two(lab, tracked=False).under_way()
    two.a.motors_on = False
    lab.idle(1.5)
    two.a.motors_on = True
    two.end_in_a_line()
    assert "It will try again by itself" in lab.log


def test_teleop_just_after_stop(lab):
    two = Two(lab).under_way()
    lab.call("/stop")
    for _ in range(30):
        two.a.pose = [two.a.pose[0] - 0.01, two.a.pose[1] + 0.005, two.a.pose[2] + 0.03]
        lab.idle(0.05)
    assert lab.call("/start").message == "the run goes on"
    two.end_in_a_line()
    assert "does not trust" not in lab.log


@pytest.mark.parametrize("declared", [True, False])
def test_a_slam_pose_that_snaps_is_believed_only_if_declared(lab, declared):
    two = Two(lab, **{"largest_snap": 0.25} if declared else {}).under_way()
    two.a.lie = lambda pose: [pose[0], pose[1] + 0.2, pose[2]]
    if declared:
        two.end_in_a_line(0.6 + 0.2j)
        assert "does not trust" not in lab.log
    else:
        lab.logged("motion.base.largest_snap")
        lab.logged("goes on without 'a'")
        lab.call("/stop")
        assert lab.call("/start").message == "the run goes on without 'a'"


def test_odometry_whose_yaw_is_off_on_the_mark(lab):
    two = Two(lab, tracked=False)
    two.a.odometry[2] = math.radians(11)
    two.under_way().end_in_a_line()


@pytest.mark.parametrize("settles", [True, False])
def test_amcls_latched_first_pose_and_a_base_whose_clock_is_ahead(lab, settles):
    two = Two(lab, tracked=False, correction_topic="amcl_pose")
    two.a.pose, two.a.skew = [0.1, 0.2, 0.5], 60
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    for name, base in (("a", two.a), ("b", two.b)):
        topic = f"/{name}/amcl_pose"
        publisher = lab.node.create_publisher(PoseWithCovarianceStamped, topic, latched)

        def localise(base=base, publisher=publisher, places=[]):  # noqa: B006
            if places and abs(base.position - places[-1]) < 0.25:
                return
            message = PoseWithCovarianceStamped()
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = divmod(round(lab.clock.now() * 1e9), 10**9)
            message.pose.covariance[0] = 0.01 if places and settles else 0.25
            place(message.pose.pose, *base.pose)
            places.append(base.position)
            publisher.publish(message)

        lab.clock.every(0.1, localise)
    lab.idle(0.2)
    reason = two.under_way().end_in_a_line().reason
    assert ("Every correction on the way of 'a', 'b' was dropped" in reason) != settles
