"""The nodes on one physical robot.

    ros2 launch consensus_ros robot.launch.py name:=alpha scenario:=lab.yaml

Starts /NAME/robot and /NAME/controller in your shell's ROS domain. You start the base's own driver.
An `external` robot stands still until /start is called, and its nodes stay up between runs.

If the scenario has radio.transmit, it also starts /NAME/radio, which needs no base station. That
offers /NAME/start and /NAME/stop, keeps this robot's record, and ends with its rounds.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument

from consensus_ros.bringup.launch_actions import start_robot


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument("name", description="This robot's name in the scenario."),
        DeclareLaunchArgument("scenario", description="A file, or a shipped scenario's name."),
        DeclareLaunchArgument(
            "set",
            default_value="",
            description="Scenario changes, as 'key.path=value key.path=value'.",
        ),
        DeclareLaunchArgument(
            "out", default_value="", description="A new folder for the record, with a radio."
        ),
        DeclareLaunchArgument(
            "use_sim_time", default_value="false", description="Take the time from /clock."
        ),
        DeclareLaunchArgument(
            "local",
            default_value="true",
            description="Keep a simulated scenario local. No effect on physical robots.",
        ),
    ]
    return LaunchDescription([*arguments, start_robot(arguments)])
