"""The process that starts a plan's processes for `run`, watches them and leaves none behind.

They are forked from it, so that slow imports happen once. The caller's own process would not do
for that: it may have threads, or use rclpy itself.
"""

import multiprocessing
import os
import sys
import time
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from consensus_ros.bringup.plan import Plan, Process
from consensus_ros.nodes.main import host

_SHARED_IMPORTS = (
    "jsonschema",
    "consensus_ros.scenario.loading",
    "consensus_ros.protocol.robot_side",
    "consensus_ros.protocol.controller_side",
)
"""Not rclpy: importing it starts threads, which a fork would lose."""
_EXIT_TIMEOUT = 10.0
"""Seconds for a process to end, once it should."""
_EXIT_TIMEOUT_AT_REST = 3.0
"""The same after a whole run, when no robot still needs its last command."""


def supervise(caller: Connection) -> None:
    """Receive a plan from `caller`, run it, and answer with why it failed, or None."""
    plan, log_level = caller.recv()
    for module in _SHARED_IMPORTS:
        import_module(module)
    options = [f"--parent={os.getpid()}", "--ros-args", "--disable-external-lib-logs"]
    options += ["--log-level", log_level]
    children: dict[Process, BaseProcess] = {}
    try:
        for process in plan.processes:
            child = multiprocessing.get_context("fork").Process(
                target=_run_node_host, args=(process, options), name=process.name
            )
            child.start()
            children[process] = child
        caller.send(_watch(plan, dict(children), caller))
    finally:
        _stop(list(children.values()), _EXIT_TIMEOUT_AT_REST if plan.has_result else _EXIT_TIMEOUT)


def _run_node_host(process: Process, options: list[str]) -> None:
    with suppress(OSError):
        Path("/proc/self/comm").write_text(process.name)  # What `ps` and `top` show.
    sys.argv = ["node_host", *process.arguments, *options]
    host()


def _watch(plan: Plan, running: dict[Process, BaseProcess], caller: Connection) -> str | None:
    """Also returns if the caller hangs up, or the channel has its result but does not exit."""
    unfinished_at = time.monotonic()
    while time.monotonic() < unfinished_at + _EXIT_TIMEOUT and not caller.poll(0.05):
        for process, child in list(running.items()):
            if child.exitcode is None:
                continue
            failure = plan.failure(process, child.exitcode)
            if failure or process.ends_run:
                return failure
            del running[process]
            if len(running) == 1:
                return f"'{process.name}' was the last robot, and it has exited"
        if not plan.has_result:
            unfinished_at = time.monotonic()
    return None


def _stop(children: list[BaseProcess], timeout: float) -> None:
    """Ask all to end, and kill the rest once none has ended for `timeout` seconds."""
    for child in children:
        child.terminate()
    running = {child.sentinel for child in children}
    while running and (ended := wait(running, timeout)):
        running.difference_update(ended)
    for child in children:
        child.kill()
        child.join()


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError):  # The caller has hung up.
        supervise(Connection(int(sys.argv[1])))
