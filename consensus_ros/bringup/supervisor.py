"""Starting a plan's processes without `launch`, and leaving none behind."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from consensus_ros.bringup.plan import Plan, Process, plan_robot, plan_run
from consensus_ros.errors import RunError
from consensus_ros.nodes.plumbing.requirements import require_rclpy
from consensus_ros.scenario.types import Scenario

_EXIT_TIMEOUT = 10.0
"""Seconds for a process to end, once it should."""


def run_processes(
    scenario: Scenario, out: Path, processes: str | None, robot: str | None, quiet: bool
) -> None:
    """Run every node, or those of one `robot`, until the end. The record says how it went."""
    with ExitStack() as cleanup:
        if robot is None:
            plan = plan_run(scenario, out, cleanup, processes)
        else:
            plan = plan_robot(scenario, robot, out, cleanup, local=True)
        require_rclpy()
        if not quiet:
            print(plan.banner, flush=True)
        _supervise(plan, quiet)


def _supervise(plan: Plan, quiet: bool) -> None:
    environment = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "{name}: {message}", **plan.environment}
    logging = [
        "--ros-args",
        "--disable-external-lib-logs",
        "--log-level",
        "warn" if quiet else "info",
    ]
    running: dict[Process, subprocess.Popen[bytes]] = {}
    try:
        for process in plan.processes:
            command = [
                sys.executable,
                "-m",
                "consensus_ros.nodes.main",
                *process.arguments,
                *logging,
            ]
            # In a session of its own, a child hears of Ctrl-C once and from us, not mid-import.
            running[process] = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, start_new_session=True
            )
        _watch(plan, dict(running))
    finally:
        _stop(list(running.values()))


def _watch(plan: Plan, running: dict[Process, subprocess.Popen[bytes]]) -> None:
    """Also returns if the channel has written its result but hangs while shutting down."""
    unfinished_at = time.monotonic()
    while time.monotonic() < unfinished_at + _EXIT_TIMEOUT:
        for process, child in list(running.items()):
            if (status := child.poll()) is None:
                continue
            if failure := plan.failure(process, status):
                raise RunError(failure)
            if process.ends_run:
                return
            del running[process]
            if len(running) == 1:
                raise RunError(f"'{process.name}' was the last robot, and it has exited")
        time.sleep(0.05)
        if not plan.has_result:
            unfinished_at = time.monotonic()


def _stop(children: list[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.send_signal(signal.SIGTERM)
    deadline = time.monotonic() + _EXIT_TIMEOUT
    while time.monotonic() < deadline and any(child.poll() is None for child in children):
        # A second Ctrl-C must not cut short the robots' last command.
        with suppress(KeyboardInterrupt):
            time.sleep(0.02)
    for child in children:
        child.kill()
        child.wait()
