"""The executables. Each takes over its signals before the slow imports, for a clean Ctrl-C."""

import os
import signal
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import NoReturn

# Threads that wait for matrix work would take the cores from the other nodes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@cache
def watch_signals() -> Callable[[], bool]:
    """Take over the signals that ask a process to end. The result says whether one has come.

    A forked process goes on with its parent's handlers, so that it cannot miss an early signal.
    """
    received = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under `nohup`, a closed terminal is meant to change nothing.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda number, _: received.append(number))
    return lambda: bool(received)


def _exit(status: int) -> NoReturn:
    """Python restores the default handlers as it exits, and a second Ctrl-C would then kill it."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    sys.exit(status)


def _run_one(module: str, class_name: str) -> NoReturn:
    stopped = watch_signals()
    from consensus_ros.nodes.plumbing.process import run_nodes
    from consensus_ros.nodes.plumbing.swarm_node import SwarmNode

    def build() -> list[SwarmNode]:
        node = getattr(import_module(f"consensus_ros.nodes.{module}"), class_name)()
        node.warn_about_parameters()
        return [node]

    _exit(run_nodes(build, stopped))


def robot() -> NoReturn:
    _run_one("robot", "RobotNode")


def controller() -> NoReturn:
    _run_one("controller", "ControllerNode")


def channel() -> NoReturn:
    _run_one("channel", "ChannelNode")


def radio() -> NoReturn:
    _run_one("radio", "RadioNode")


def base() -> NoReturn:
    _run_one("simulators.kinematic_base", "KinematicBaseNode")


def physics() -> NoReturn:
    _run_one("simulators.physics", "PhysicsNode")


def host() -> NoReturn:
    stopped = watch_signals()
    from consensus_ros.nodes.plumbing.host import run_host

    _exit(run_host(stopped))


if __name__ == "__main__":
    host()
