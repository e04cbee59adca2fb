"""Three ideal robots as plain launch Nodes: a start for a launch file of your own.

Run it with `ros2 launch docs/examples/own_nodes.launch.py`. It uses your shell's ROS domain.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

# Every node must get the same scenario and changes. A robot's namespace is its name there.
SCENARIO = {"scenario": "complete", "set": ["robots=3", "protocol.sigma=0.4"]}
NAMES = ["robot0", "robot1", "robot2"]  # A count of robots gives them these names.


def generate_launch_description() -> LaunchDescription:
    out = DeclareLaunchArgument("out", default_value="", description="A new folder for the record.")
    channel = Node(
        package="consensus_ros",
        executable="channel_node",
        parameters=[SCENARIO, {"out": LaunchConfiguration("out")}],
        output="screen",
        on_exit=Shutdown(),  # The channel ends with the run, and the others stay up.
    )
    robots = [
        Node(package="consensus_ros", executable=executable, namespace=name, parameters=[SCENARIO])
        for name in NAMES
        for executable in ("robot_node", "controller_node")
    ]
    return LaunchDescription([out, channel, *robots])
