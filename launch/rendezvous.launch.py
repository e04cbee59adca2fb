"""Bring simulated robots to a meeting point. `--show-args` lists the arguments."""

from launch import LaunchDescription

from consensus_ros.bringup.launch_actions import describe_rendezvous


def generate_launch_description() -> LaunchDescription:
    return describe_rendezvous()
