"""The course of `consensus-ros check`."""

from collections.abc import Sequence

import rclpy
from rclpy.signals import SignalHandlerOptions

from consensus_ros.errors import listing
from consensus_ros.nodes.check import listening
from consensus_ros.nodes.check.driving import ROOM_NEEDED, Findings, TrialDrive
from consensus_ros.nodes.check.fleet import Fleet
from consensus_ros.nodes.check.report import Fault, one_line, table
from consensus_ros.scenario.types import Scenario

_SHORTEST_LISTENING, _LONGEST_LISTENING = 3, 8
"""Seconds. It takes the longer only while a robot is not ready, as discovery can be slow."""


def check(scenario: Scenario, drive: bool) -> bool:
    """Whether a run could start."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    fleet = Fleet(scenario)
    try:
        faults = _listen(fleet, scenario)
        if drive and faults:
            print("\nNo robot is driven until these are mended.")
        elif drive:
            faults = _drive(fleet, scenario)
    finally:
        fleet.close()
        rclpy.shutdown()
    print("\nA run could not start." if faults else "\nA run could start.")
    return not faults


def _listen(fleet: Fleet, scenario: Scenario) -> list[Fault]:
    print(f"listening to {listing(scenario.names)}; nothing moves", flush=True)
    for second in range(1, _LONGEST_LISTENING + 1):
        fleet.listen(1)
        is_heard = all(len(p.poses) > 2 and not p.why_unfit for p in fleet.probes)
        if second >= _SHORTEST_LISTENING and is_heard:
            break
    # All of this comes before any printing, which may block, and would make the readings stale.
    faults = [fault for probe in fleet.probes for fault in listening.faults(probe, fleet.probes)]
    print(f"\n{table([listening.row(probe, scenario.motion) for probe in fleet.probes])}")
    _print_faults(faults)
    if not faults and (doubts := [d for probe in fleet.probes for d in listening.doubts(probe)]):
        print("\nWorth a look:", *doubts, sep="\n")
    return faults


def _drive(fleet: Fleet, scenario: Scenario) -> list[Fault]:
    probes = [probe for probe in fleet.probes if not probe.is_driven]
    running = fleet.probes[0].get_node_names_and_namespaces()
    faults = [
        Fault(probe.name, "its robot node is running, and would stop it again and again; end that")
        for probe in probes
        if ("robot", probe.get_namespace()) in running
    ]
    _print_faults(faults)
    if faults:
        return faults
    print(
        f"\nEach of {listing(probe.name for probe in probes)} in turn will turn left by at most a "
        f"quarter turn, and drive at most 20 cm forward. Each needs {100 * ROOM_NEEDED:.0f} cm of "
        "room all round. Ctrl-C stops it."
    )
    if not _is_agreed():
        print("Nothing was moved.")
        return []
    fleet.listen(1)  # Readings have piled up during the question.
    results = []
    for probe in probes:
        print(f"driving '{probe.name}'", flush=True)
        results.append(TrialDrive(fleet, probe, scenario.motion).run())
    print(f"\n{table([result.row for result in results])}")
    _print_faults(faults := [fault for result in results for fault in result.faults])
    _print_block(results)
    print("\nPut the robots back on their marks, and restart any base that has only odometry.")
    return faults


def _is_agreed() -> bool:
    try:
        return input("Drive? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _print_faults(faults: Sequence[Fault]) -> None:
    if faults:
        print("\nFaults:", *faults, sep="\n")


def _print_block(results: Sequence[Findings]) -> None:
    """The slowest robot sets the figures. A mount is in it only if all robots need the same."""
    latencies = [result.latency for result in results if result.latency is not None]
    speeds = [result.min_speed for result in results if result.min_speed is not None]
    cures = [{key: v for fault in r.faults for key, v in fault.keys.items()} for r in results]
    shared = {key: v for key, v in cures[0].items() if all(c.get(key) == v for c in cures)}
    lines = [f"  latency: {max(latencies):.2f}"] if latencies else []
    lines += [f"  min_speed: {max(speeds):g}"] if speeds else []
    lines += [f"  {one_line({'base': shared})}"] if shared else []
    if lines:
        print("\nFor the scenario:\n\nmotion:", *lines, sep="\n")
