"""Launch descriptions: arguments in, a plan's processes out as launch_ros actions."""

import atexit
import shlex
import shutil
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from consensus_ros.bringup.plan import Plan, Process, plan_channel, plan_robot, plan_run
from consensus_ros.errors import InputError, RunError
from consensus_ros.runs.recorder import unused_folder
from consensus_ros.scenario.document import suggestion
from consensus_ros.scenario.loading import load
from consensus_ros.scenario.overrides import SHORTCUTS, expand_shortcuts, parse_overrides
from consensus_ros.scenario.shipped import config_folder
from consensus_ros.scenario.types import Scenario

Given = dict[str, str]
Planner = Callable[[Scenario, Given, ExitStack], Plan]

_ARGUMENTS = {
    "scenario": (None, "A scenario file, or the name of a shipped scenario."),
    "name": (None, "This robot's name in the scenario."),
    **{name: ("", f"{text} Default: the scenario's.") for name, text in SHORTCUTS.items()},
    "shape": ("", "line, circle, grid or wedge. Default: the scenario's."),
    "set": ("", "Further changes to the scenario, as 'key.path=value key.path=value'."),
    "out": ("", "A new folder for the record. Default: one in ./records."),
    "processes": ("", "per-robot or single. Default: single above a dozen simulated robots."),
    "rviz": ("false", "Show the run in RViz."),
    "use_sim_time": ("false", "Take the time from /clock."),
    "local": ("true", "Keep a simulated scenario on this machine. External robots never are."),
}
_WHOLE_RUN = ("scenario", *SHORTCUTS, "set", "out", "processes", "rviz", "use_sim_time")
_ONE_HOST = ("scenario", "set", "use_sim_time", "local")


def describe_rendezvous() -> LaunchDescription:
    return _describe(_whole_run, _WHOLE_RUN, scenario="ring")


def describe_formation() -> LaunchDescription:
    return _describe(_whole_run, (*_WHOLE_RUN, "shape"), scenario="formation_circle")


def describe_channel() -> LaunchDescription:
    def planner(scenario: Scenario, given: Given, held: ExitStack) -> Plan:
        return plan_channel(scenario, _out(scenario, given), held, _flag(given, "local"))

    return _describe(planner, (*_ONE_HOST, "out", "rviz"))


def describe_robot() -> LaunchDescription:
    def planner(scenario: Scenario, given: Given, held: ExitStack) -> Plan:
        return plan_robot(scenario, given["name"], held, _flag(given, "local"))

    return _describe(planner, ("name", *_ONE_HOST))


def _whole_run(scenario: Scenario, given: Given, held: ExitStack) -> Plan:
    return plan_run(scenario, _out(scenario, given), held, given["processes"] or None)


def _out(scenario: Scenario, given: Given) -> Path:
    return Path(given["out"]).expanduser() if given["out"] else unused_folder(scenario.source)


def _flag(given: Given, name: str) -> bool:
    value = given.get(name, "false").lower()
    if value not in ("true", "false"):
        raise InputError(f"launch argument {name} is '{value}'; it must be true or false")
    return value == "true"


def _describe(planner: Planner, names: tuple[str, ...], **defaults: str) -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(
            name,
            default_value=defaults.get(name, _ARGUMENTS[name][0]),
            description=_ARGUMENTS[name][1],
        )
        for name in names
    ]

    def start(context: Any) -> list[Any]:
        given = {name: context.launch_configurations[name] for name in names}
        try:
            return _warnings_of_typos(context, names) + _actions(planner, given)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            raise SystemExit(2) from None

    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _warnings_of_typos(context: Any, names: tuple[str, ...]) -> list[Any]:
    """`ros2 launch` accepts any argument. An unknown one may be for a file that includes ours."""
    typed = [argument.partition(":=")[0] for argument in context.argv if ":=" in argument]
    return [
        LogInfo(msg=f"warning: consensus_ros has no argument '{name}'; {suggestion(name, names)}")
        for name in typed
        if name not in names
    ]


def _scenario(given: Given) -> Scenario:
    try:
        changes = shlex.split(given["set"], posix=False)
    except ValueError as error:
        raise InputError(f"launch argument set: {error}; check its quotes") from None
    # A piece without '=' continues a value that holds spaces, such as a list.
    assignments: list[str] = []
    for piece in changes:
        assignments.append(
            piece if "=" in piece or not assignments else f"{assignments.pop()} {piece}"
        )
    if given.get("shape"):
        assignments.append(f"formation.shape={given['shape']}")
    return load(given["scenario"], parse_overrides([*expand_shortcuts(given), *assignments]))


def _actions(planner: Planner, given: Given) -> list[Any]:
    scenario, held = _scenario(given), ExitStack()
    atexit.register(held.close)
    plan = planner(scenario, given, held)
    parameters = [{"use_sim_time": _flag(given, "use_sim_time")}]
    actions = [LogInfo(msg=f"warning: {text}") for text in scenario.warnings]
    actions.append(LogInfo(msg=plan.banner))
    for process in plan.processes:
        node = Node(
            package="consensus_ros",
            executable="node_host",
            exec_name=process.name,
            arguments=list(process.arguments),
            parameters=parameters,
            env=plan.environment,
            output="screen",
            on_exit=partial(_on_exit, plan, process),
        )
        actions.append(node)
    if _flag(given, "rviz"):
        if shutil.which("rviz2") is None:
            raise InputError("rviz:=true needs rviz2 on the PATH; install it, or leave rviz out")
        view = ["-d", str(config_folder() / "consensus.rviz")]
        actions.append(
            Node(package="rviz2", executable="rviz2", arguments=view, env=plan.environment)
        )
    return actions


def _on_exit(plan: Plan, process: Process, event: Any, context: Any) -> list[Any]:
    if context.is_shutdown:
        return []
    failure = plan.failure(process, event.returncode)
    if failure is None and process.leads and event.returncode:
        failure = f"the run did not succeed; see {plan.out}"
    if failure:
        raise RunError(failure)  # Only an exception gives `ros2 launch` a status other than 0.
    return [Shutdown(reason="the run is over")] if process.leads else []
