"""`base.pose_type` and `base.pose_frame`, on real DDS."""

import math

import numpy as np
import pytest

from support import needs_ros, recorded_states, robots_at

needs_ros()
from geometry_msgs.msg import PoseStamped, TwistStamped  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402

from support.hardware import Hardware  # noqa: E402

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("simulated_time")]


def fleet(lab, *wirings):
    """A robot for each (base keys, message type, frame of its readings), all far from the origin.

    They face along y, so a reading that is taken in the wrong frame is far off and turned.
    """
    robots, bases = robots_at(*([3 + 2 * i, 1 + 4 * i] for i in range(len(wirings)))), []
    for robot, (keys, kind, frame) in zip(robots, wirings, strict=True):
        name, start = robot["name"], (*robot["position"], math.pi / 2)
        robot |= {"yaw": start[2], "base": {"pose_topic": "reading"} | keys}
        source = (kind, f"/{name}/reading", frame)
        bases.append(Hardware(lab, name, start, source=source, velocity=TwistStamped))
    lab.write(robots=robots, motion={"model": "external"}, rounds=10_000)
    lab.channel("--robots", *(robot["name"] for robot in robots))
    return bases


@pytest.mark.parametrize(
    "wirings",
    [
        [
            ({"pose_frame": "world"}, Odometry, "world"),
            ({"pose_frame": "odom"}, PoseStamped, "odom"),
        ],
        [
            ({"pose_frame": "odom"}, Odometry, "odom"),
            ({"pose_frame": "world"}, PoseStamped, "world"),
        ],
        [
            ({"pose_type": "odometry", "pose_frame": "auto"}, Odometry, "odom"),
            ({"pose_type": "pose_stamped", "pose_frame": "auto"}, PoseStamped, "world"),
        ],
        [({"pose_type": "auto"}, Odometry, "odom"), ({"pose_type": "auto"}, PoseStamped, "world")],
    ],
    ids=["the other frame", "the usual frame", "a given type", "a detected type"],
)
def test_robots_know_where_they_truly_are(lab, wirings):
    bases = fleet(lab, *wirings)
    starts, poses = (
        [base.position for base in bases],
        [lab.collect(PoseStamped, f"/{name}/pose") for name in "ab"],
    )
    lab.start()
    for base, start, shown in zip(bases, starts, poses, strict=True):
        lab.until(lambda b=base, s=start, p=shown: p and abs(b.position - s) > 0.2, "it to drive")
        believed = shown[-1].pose.position
        assert abs(complex(believed.x, believed.y) - base.position) < 0.04
    np.testing.assert_allclose(recorded_states(lab.record)[0] @ [1, 1j], starts, atol=1e-6)
    assert "does not trust" not in lab.log


def test_readings_in_another_frame_than_the_one_set_keep_the_robots_still(lab):
    bases = fleet(lab, ({}, Odometry, "world"), ({"pose_frame": "world"}, Odometry, "odom"))
    lab.logged("[a.robot]: standing still: its odometry puts it 3.2 m and 90° from its declared")
    lab.logged("or motion.base.pose_frame to world")
    lab.logged("[b.robot]: standing still: its pose is 7.1 m from its declared start")
    assert not lab.call("/start").success and not any(np.any(base.commands) for base in bases)


def test_a_wrong_pose_type_is_named_and_keeps_the_robots_still(lab):
    bases = fleet(
        lab,
        ({"pose_type": "pose_stamped"}, Odometry, "odom"),
        ({"pose_type": "odometry"}, PoseStamped, "world"),
    )
    lab.logged(
        "the base has Odometry on /a/reading, but this node uses PoseStamped; "
        "set motion.base.pose_type to odometry"
    )
    lab.logged(
        "the base has PoseStamped on /b/reading, but this node uses Odometry; "
        "set motion.base.pose_type to pose_stamped"
    )
    assert not lab.call("/start").success and not any(np.any(base.commands) for base in bases)
