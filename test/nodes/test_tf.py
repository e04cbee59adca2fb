"""Poses from real TFMessages, in the layouts that labs have, and the frames that we publish."""

import math

import numpy as np
import pytest

from consensus_ros import Record
from consensus_ros.motion.kinematics import Pose
from support import needs_ros, robots_at

needs_ros()
pytest.importorskip("tf2_msgs", reason="tf2_msgs has no wheel; .ci/tf2_msgs builds it")
from geometry_msgs.msg import PoseStamped, TransformStamped  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile  # noqa: E402
from tf2_msgs.msg import TFMessage  # noqa: E402

from support.hardware import Hardware  # noqa: E402

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("simulated_time")]
LINE = {"formation": {"shape": "line", "spacing": 0.6}, "tolerance": 0.04}
LAYOUTS = {
    "nav2": ("tf", ["map", "odom", "base_footprint", "base_link"]),
    "turtlebot3": ("/tf", ["map", "{}/odom", "{}/base_footprint", "{}/base_link"]),
    "mocap": ("/tf", ["world", "{}"]),
}


def transform(base, parent, child, pose):
    message, (x, y, yaw) = TransformStamped(child_frame_id=child), map(float, pose)
    base.stamp(message.header)
    message.header.frame_id = parent
    message.transform.translation.x, message.transform.translation.y = x, y
    message.transform.rotation.z, message.transform.rotation.w = (
        math.sin(yaw / 2),
        math.cos(yaw / 2),
    )
    return message


def on_tf(lab, name, base, layout):
    topic, frames = LAYOUTS[layout]
    topic, frames = f"/{name}/tf" if topic == "tf" else topic, [f.format(name) for f in frames]
    publisher, base.reports = lab.node.create_publisher(TFMessage, topic, 100), False

    def send(parent, child, pose):
        publisher.publish(TFMessage(transforms=[transform(base, parent, child, pose)]))

    if layout == "mocap":
        lab.clock.every(0.05, lambda: send(*frames, base.pose))
        return
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    static = lab.node.create_publisher(TFMessage, f"{topic}_static", latched)
    static.publish(TFMessage(transforms=[transform(base, *frames[2:], [0, 0, 0])]))
    lab.clock.every(0.05, lambda: send(*frames[1:3], base.odometry))
    drift = lambda: Pose.of(base.pose).then(Pose.of(base.odometry).inverse()).rows()[0]  # noqa: E731
    lab.clock.every(0.5, lambda: send(*frames[:2], drift()))


@pytest.mark.parametrize(
    "layout",
    ["nav2", *(pytest.param(name, marks=pytest.mark.slow) for name in ("turtlebot3", "mocap"))],
)
def test_robots_on_tf_form_a_line_and_the_fleet_gets_frames_of_its_own(lab, layout):
    (topic, (world, *_)), starts = LAYOUTS[layout], [(0, 1, 0), (2.4, 1, 3)]
    robots = [r | {"yaw": s[2]} for r, s in zip(robots_at([0, 1], [2.4, 1]), starts, strict=True)]
    motion = {"model": "external", "base": {"pose_topic": topic}}
    lab.write(robots=robots, motion=motion, world_frame=world, **LINE)
    bases = [
        Hardware(lab, name, start, drift=0.2) for name, start in zip("ab", starts, strict=True)
    ]
    for name, base in zip("ab", bases, strict=True):
        on_tf(lab, name, base, layout)
    shown, poses = lab.collect(TFMessage, "/tf"), lab.collect(PoseStamped, "/a/pose")
    channel = lab.channel("--robots", "a", "b")
    lab.start()
    assert lab.ended(channel) == 0 and abs(bases[1].position - bases[0].position - 0.6) < 0.05
    assert "odometry" not in Record(lab.record).reason and poses[-1].header.frame_id == world
    ours = {
        t.child_frame_id: t for m in shown for t in m.transforms if "consensus" in t.child_frame_id
    }
    assert sorted(ours) == ["consensus_ros/a", "consensus_ros/b"]
    last = ours["consensus_ros/b"]
    assert last.header.frame_id == world
    assert np.isclose(last.transform.translation.x, bases[1].pose[0], atol=0.05)
