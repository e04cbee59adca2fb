"""Each preset in MuJoCo, judged by the engine's contacts and poses; and how fast that runs."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

import consensus_ros as cr
from benchmarks.measuring import medians, scratch, seconds, show
from consensus_ros.model.arrays import spread
from consensus_ros.motion.chassis import CHASSIS
from consensus_ros.scenario.loading import load
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario
from consensus_ros.simulation.driving import DrivingBodies
from consensus_ros.simulation.lockstep import Lockstep
from consensus_ros.studies.workers import Workers, open_workers
from consensus_ros.world.plane import as_points

TASKS = ("rendezvous", "circle", "tight line", "convoy")
TOLERANCE = 0.05
_SEEDS, _SEEDS_PER_BATCH = range(2000, 2042), 7
"""None of them was used for tuning."""


class Result(NamedTuple):
    gap: float
    dropped: bool
    within_tolerance: bool
    seconds: float
    outcome: str
    ends: np.ndarray


def scenario_for(task: str, robot: str, sensing: str, **changes: object) -> Scenario:
    """Five robots in a walled room, or the shipped convoy. Lengths grow with the robots."""
    radius = CHASSIS[robot].limits.radius
    scale, motion = radius / 0.125, {"robot": robot, "physics": True, "sensing": sensing}
    if task == "convoy":
        return load(_convoy(scale) | {"motion": motion, "tolerance": TOLERANCE}, changes)
    side = [-2 * scale, 2 * scale]
    keys = {"robots": 5, "start_size": 2.5 * scale, "tolerance": TOLERANCE}
    keys["motion"] = motion | {"arena": {"x": side, "y": side}}
    if task == "circle":
        keys["formation"] = {"shape": "circle", "spacing": 0.6 * scale}
    elif task == "tight line":
        keys["formation"] = {"shape": "line", "spacing": 2 * radius + 0.1}
    return load(keys, changes)


def _convoy(scale: float) -> dict:
    def scaled(item: dict, *names: str) -> dict:
        return item | {name: np.multiply(item[name], scale).tolist() for name in names}

    keys = load("convoy").keys
    changes = [scaled(change, "at", "spacing") for change in keys["formation"]["changes"]]
    return keys | {
        "robots": [scaled(robot, "position") for robot in keys["robots"]],
        "obstacles": [scaled(post, "position", "radius") for post in keys["obstacles"]],
        "route": scaled(keys["route"], "waypoints"),
        "formation": scaled(keys["formation"], "spacing") | {"changes": changes},
    }


def drive(scenario: Scenario, seeds: Sequence[int]) -> list[Result]:
    swarms = [Swarm(scenario, seed) for seed in seeds]
    bodies = DrivingBodies(swarms, is_recorded=False)
    run, results, dropped = Lockstep(swarms, bodies), {}, set()
    while True:
        dropped |= {run.trials[t].swarm for t in np.nonzero(np.isnan(run.positions[0]))[0]}
        for row, ending in (endings := run.endings()).items():
            swarm = run.trials[row].swarm
            positions = bodies.come_to_rest([row])[0].true_positions
            is_done = ending.outcome.is_success and _is_in_place(swarm, positions)
            facts = swarm in dropped, is_done, run.round * scenario.period, ending.outcome.value
            results[swarm] = Result(ending.smallest_gap, *facts, as_points(positions))
        if run.ended.all():
            return [results[swarm] for swarm in swarms]
        if endings:
            run.drop_ended()
        run.play_round()


def _is_in_place(swarm: Swarm, positions: np.ndarray) -> bool:
    scenario = swarm.scenario
    if scenario.gathers:
        farthest = np.linalg.norm(positions - positions.mean(axis=0), axis=1).max()
        return farthest <= scenario.motion.separation * np.sqrt(swarm.size)
    centres = positions - [swarm.offsets, *swarm.offset_changes.values()][-1]
    to_go = [np.linalg.norm(centres[r] - scenario.route.waypoints[-1]) for r in scenario.leaders]
    return max([spread(centres), *to_go]) <= TOLERANCE


def measure(workers: Workers, scenario: Scenario, seeds: Sequence[int]) -> list[Result]:
    firsts = range(0, len(seeds), _SEEDS_PER_BATCH)
    batches = ((scenario, seeds[first : first + _SEEDS_PER_BATCH]) for first in firsts)
    return [result for results in workers.map(drive, batches) for result in results]


def print_row(what: str, results: Sequence[Result]) -> None:
    gaps, dropped, within, times, outcomes, _ = map(np.array, zip(*results, strict=True))
    print(
        f"  {what:<38}{(gaps <= 0).sum():>3} touched,{dropped.sum():>3} dropped a robot,"
        f"{within.sum():>5} of {len(results)} in place, smallest gap {100 * gaps.min():.1f} cm, "
        f"median {np.median(times):.1f} s, {dict(Counter(outcomes.tolist()))}",
        flush=True,
    )


def speed() -> None:
    keys = {"motion": {"robot": "turtlebot3_burger", "physics": True, "sensing": "scan"}}
    scenario = load("formation_circle", keys | {"tolerance": None, "rounds": 60})
    duration = scenario.rounds * scenario.period
    (taken,) = medians(partial(seconds, partial(cr.simulate, scenario)))
    show("simulate, 8 Burgers with scanners / simulated time", taken, duration, "s", 0.1)
    with scratch() as out:
        cr.run(scenario, out)
        written = [(out / name).stat().st_mtime for name in ("run.json", "result.json")]
    print(f"  on ROS, {duration:g} s of them took {written[1] - written[0]:.1f} s with the start")


def main() -> None:
    speed()
    everything = []
    with open_workers() as workers:
        for robot, sensing, task in product(CHASSIS, ("poses", "scan"), TASKS):
            results = measure(workers, scenario_for(task, robot, sensing), _SEEDS)
            print_row(f"{robot}, {sensing}, {task}", results)
            everything += results
    print_row("all", everything)
