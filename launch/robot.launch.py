"""One physical robot's robot node and controller. `--show-args` lists the arguments."""

from launch import LaunchDescription

from consensus_ros.bringup.launch_actions import describe_robot


def generate_launch_description() -> LaunchDescription:
    return describe_robot()
