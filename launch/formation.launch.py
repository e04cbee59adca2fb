"""Drive simulated robots into a formation. `--show-args` lists the arguments."""

from launch import LaunchDescription

from consensus_ros.bringup.launch_actions import describe_formation


def generate_launch_description() -> LaunchDescription:
    return describe_formation()
