"""Finding a robot in the transforms of TF. This needs no ROS."""

import math

import pytest

from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.frame_tree import FrameTree

NAMES = ["a", "a/base_link", "a/base_footprint"]
AHEAD, LEFT = Pose.of([1, 0, 0]), Pose.of([0, 0, math.pi / 2])


def test_static_transforms_lead_down_to_the_robot_and_up_to_the_world():
    tree = FrameTree("map", NAMES)
    tree.add_static("a/base_footprint", "a/base_link", AHEAD)
    tree.add_static("map", "mocap", LEFT)
    tree.add_moving("mocap", "a/base_footprint")
    assert tree.choose_frame() is None and tree.is_the_robots("a/base_footprint")
    pose, is_odometry = tree.reading(AHEAD)
    assert pose.rows()[0] == pytest.approx([0, 2, math.pi / 2]) and not is_odometry


def test_a_tracker_is_preferred_and_its_world_must_be_ours():
    tree = FrameTree("map", NAMES)
    tree.add_moving("a/odom", "a/base_footprint")
    tree.add_moving("world", "a")
    assert "set world_frame: world" in tree.choose_frame() and tree.reading(AHEAD) is None


def test_only_the_robots_own_odometry_is_corrected():
    tree = FrameTree("map", NAMES)
    tree.add_moving("a/odom", "a/base_footprint")
    assert tree.choose_frame() is None and tree.reading(AHEAD).is_odometry
    assert tree.is_its_odometrys("a/odom") and not tree.is_its_odometrys("b/odom")
    assert tree.odometry_frame("other_map", AHEAD) is None
    assert tree.odometry_frame("map", AHEAD).rows()[0] == pytest.approx([1, 0, 0])


def test_an_unknown_robot_names_the_frames_and_a_loop_of_them_does_no_harm():
    tree = FrameTree("map", NAMES)
    tree.add_static("a", "b", AHEAD)
    tree.add_static("b", "a", AHEAD)
    tree.add_moving("map", "rigid_body_7")
    assert "motion.base.tf_frame" in tree.choose_frame() and "'rigid_body_7'" in tree.choose_frame()
