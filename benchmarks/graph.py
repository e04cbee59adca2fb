"""Rounds and start-up on the ROS graph, against the floor."""

import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

from benchmarks.measuring import (
    baseline_round,
    command_cost,
    medians,
    ros_round,
    scratch,
    seconds,
    show,
)
from consensus_ros import run
from consensus_ros.bringup.isolation import claim_unused_domain, local_environment


def floor(robots: int, processes: str, rounds: int, form: str = "typed") -> tuple[float, float]:
    parts = ["channel", *range(robots)]
    groups = [parts] if processes == "single" else [[part] for part in parts]
    return baseline_round("benchmarks.floor", [[robots, rounds, form, *group] for group in groups])


def start_and_end(robots: int) -> float:
    """Seconds for a whole run of one round, with a process per robot."""
    with scratch() as out:
        return seconds(partial(run, {"robots": robots, "rounds": 1}, out, processes="per-robot"))


def bare_nodes(count: int) -> float:
    """Seconds until as many processes have each imported rclpy, made a node and gone."""
    code = "import rclpy; rclpy.init(); rclpy.create_node('bare').destroy_node(); rclpy.shutdown()"
    with ExitStack() as held:
        environment = local_environment() | {"ROS_DOMAIN_ID": str(claim_unused_domain(held))}
        start = time.perf_counter()
        command = [sys.executable, "-c", code]
        children = [subprocess.Popen(command, env=environment) for _ in range(count)]
        assert not any(child.wait() for child in children)
        return time.perf_counter() - start


def main() -> None:
    for case in ((30, "single", 1000), (100, "single", 300)):
        ours, typed, raw = medians(
            partial(ros_round, *case),
            partial(floor, *case),
            partial(floor, *case, "raw"),
            repeats=5,
        )
        show(f"round, {case[0]} robots, one process / floor", ours[0], typed[0], "ms", 1.5)
        show("  / a floor that does not even deserialise", ours[0], raw[0], "ms")
    case = (30, "per-robot", 400)
    ours, typed = medians(partial(ros_round, *case), partial(floor, *case))
    show("round, 30 robots, a process each / floor", ours[0], typed[0], "ms", 1.5)
    ours, bare = medians(partial(start_and_end, 30), partial(bare_nodes, 30))
    show("start and end, 30 robot processes / 30 bare nodes", ours, bare, "s", 1.5)
    case = (300, "single", 20)
    ours, typed = medians(partial(ros_round, *case), partial(floor, *case))
    show("start, 300 robots, one process / floor", ours[1], typed[1], "s", 3)
    with scratch() as out:
        cost = command_cost("run", "complete", "--set=robots=300", "--out", out)
    show("memory, 300 robots run, converged and verified / limit", cost.megabytes, 600, "MB", 1)
