"""The base station of a run with physical robots. `--show-args` lists the arguments."""

from launch import LaunchDescription

from consensus_ros.bringup.launch_actions import describe_channel


def generate_launch_description() -> LaunchDescription:
    return describe_channel()
