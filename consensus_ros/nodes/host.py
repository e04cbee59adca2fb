"""One process for several nodes: any of the robots, each with its controller, and the channel."""

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rclpy.parameter import Parameter
from rclpy.utilities import remove_ros_args

from consensus_ros.nodes.controller import ControllerNode
from consensus_ros.nodes.process import run_nodes
from consensus_ros.nodes.robot import RobotNode
from consensus_ros.nodes.swarm_node import SwarmNode, load_swarm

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

    def abandoned() -> bool:
        return stopped() or arguments.parent not in (None, os.getppid())

    while arguments.after and not arguments.after.exists():
        if abandoned():
            return 0
        time.sleep(0.1)
    return run_nodes(lambda: _build(arguments), abandoned)


def _build(arguments: argparse.Namespace) -> Iterator[SwarmNode]:
    swarm = load_swarm(arguments.scenario, ())
    motion = swarm.scenario.motion

    def options(services: bool, **settings: Any) -> dict[str, Any]:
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
            from consensus_ros.nodes.base import BaseNode

            yield BaseNode(namespace=name, **shared)
