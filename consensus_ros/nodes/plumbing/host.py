"""One process for several nodes: any of the robots, each with its controller, and the channel."""

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from rclpy.parameter import Parameter
from rclpy.utilities import remove_ros_args

from consensus_ros.nodes.controller import ControllerNode
from consensus_ros.nodes.plumbing.process import run_nodes
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode, load_swarm
from consensus_ros.nodes.robot import RobotNode

_MOST_ROBOTS_WITH_SERVICES = 12
"""In a larger swarm, discovering each node's parameter and log services takes most of the start."""


def run_host(stopped: Callable[[], bool]) -> int:
    parser = argparse.ArgumentParser(prog="node_host", description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--robots", nargs="*", default=[], metavar="NAME")
    parser.add_argument("--channel", metavar="OUT", help="hold the channel, and record to OUT")
    parser.add_argument("--parent", type=int, metavar="PID", help="end when this process is gone")
    parser.add_argument("--after", type=Path, metavar="FILE", help="join ROS once FILE exists")
    arguments = parser.parse_args(remove_ros_args(sys.argv)[1:])

    def should_end() -> bool:
        return stopped() or arguments.parent not in (None, os.getppid())

    while arguments.after and not arguments.after.exists():
        if should_end():
            return 0
        time.sleep(0.1)
    return run_nodes(lambda: _build(arguments), should_end)


def _build(arguments: argparse.Namespace) -> Iterator[SwarmNode]:
    swarm = load_swarm(arguments.scenario, ())
    motion = swarm.scenario.motion

    def options(services: bool, **settings: object) -> dict[str, object]:
        settings |= {"scenario": arguments.scenario, "start_type_description_service": services}
        return {
            "parameter_overrides": [
                Parameter(name, value=value) for name, value in settings.items()
            ],
            "enable_rosout": services,
            "start_parameter_services": services,
        }

    if arguments.channel is not None:
        from consensus_ros.nodes.channel import ChannelNode

        yield ChannelNode(**options(True, out=arguments.channel))
    shared = options(swarm.size <= _MOST_ROBOTS_WITH_SERVICES or motion.is_external)
    for name in arguments.robots:
        yield RobotNode(namespace=name, **shared)
        yield ControllerNode(namespace=name, **shared)
        if motion.drives and not motion.is_external:
            from consensus_ros.nodes.simulated_base import SimulatedBaseNode

            yield SimulatedBaseNode(namespace=name, **shared)
