"""Formations among walls and formations that turn, judged by true poses."""

import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import physics, stand_in
from benchmarks.floor_plans import PLANS, FloorPlan
from benchmarks.measuring import scratch, verdict
from consensus_ros.model.shapes import places
from consensus_ros.scenario import itinerary
from consensus_ros.scenario.loading import load
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario
from consensus_ros.simulation.lockstep import Lockstep
from consensus_ros.studies.workers import Workers, open_workers
from consensus_ros.world.plane import as_points, as_rows

BURGER = {"robot": "turtlebot3_burger", "model": "unicycle", "latency": 0.2}
_SEEDS = range(1000, 1100)
"""None of them was used for tuning."""
_SPEED, _TOLERANCE = 0.1, 0.05
_ROOM_FOR_THE_WEDGE, _SHORTEST_TRIP = 1.15, 4.0


class Trip(NamedTuple):
    arrived: bool
    gap: float
    time_ratio: float
    outcome: str


def trip_scenario(map_file: Path, seed: int, **changes: object) -> Scenario:
    """Five robots stand anyhow within a metre of one open spot, and are sent to another."""
    rng, keys = np.random.default_rng(seed), {"map": str(map_file), "motion": BURGER}
    floor = load(keys | {"robots": 2}).floor
    is_open = (floor.clearance >= _ROOM_FOR_THE_WEDGE) & (floor.regions == floor.largest_region)
    spots = floor.centres_of(*np.nonzero(is_open))
    start = rng.choice(spots)
    goal, starts = rng.choice(spots[abs(spots - start) > _SHORTEST_TRIP]), []
    while len(starts) < 5:
        point = start + 0.9 * np.sqrt(rng.uniform()) * np.exp(2j * np.pi * rng.uniform())
        starts += [point] * all(abs(point - other) > 0.35 for other in starts)
    keys["robots"] = [
        {"name": f"robot{row}", "position": position, "yaw": rng.uniform(-3, 3)}
        for row, position in enumerate(as_rows(np.array(starts)))
    ]
    keys |= {"protocol": {"kind": "flocking"}, "leaders": ["robot0"], "tolerance": _TOLERANCE}
    keys["route"] = {"waypoints": [[goal.real, goal.imag]], "speed": _SPEED}
    keys["formation"] = {"shape": "wedge", "spacing": 0.6, "heading": "travel"}
    return load(keys | {"seed": seed}, changes)


def off_the_shape(positions: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """How far the worst robot is from its place, in the shape that is moved and turned to fit."""
    centred = positions - positions.mean(axis=-1, keepdims=True)
    turn = np.exp(1j * np.angle(centred @ offsets.conj()))
    return abs(centred - turn[..., None] * offsets).max(axis=-1)


def trip(map_file: Path, seed: int, changes: dict) -> Trip:
    scenario, paths = trip_scenario(map_file, seed, **changes), []
    swarm, goal = Swarm(scenario), scenario.route.waypoints[-1]
    if scenario.motion.physics:
        ((gap, _, _, seconds, outcome, ends),) = physics.drive(scenario, [seed])
    else:
        (gap,), _, (seconds,), (outcome,) = stand_in.drive(scenario, [seed], paths=paths)
        ends = paths[-1][0]
    (way,) = itinerary.legs(swarm, swarm.starts.mean(axis=0), [goal])
    cruising = abs(np.diff(as_points(way))).sum() / scenario.route.speed
    error = max(abs(ends.mean() - complex(*goal)), off_the_shape(ends, as_points(swarm.offsets)))
    return Trip(outcome == "arrived" and error <= _TOLERANCE, gap, seconds / cruising, outcome)


def measure_trips(workers: Workers, what: str, tasks: list[tuple[Path, int, dict]]) -> None:
    arrived, gaps, ratios, outcomes = map(np.array, zip(*workers.map(trip, tasks), strict=True))
    is_met = arrived.mean() >= 0.98 and gaps.min() > 0 and np.median(ratios) <= 1.4
    print(
        f"  {what:<30}{arrived.sum():>4} of {len(tasks)} arrived, smallest gap "
        f"{100 * gaps.min():.1f} cm, {np.median(ratios):.2f} times the path at cruising speed, "
        f"{dict(Counter(outcomes.tolist()))}  {verdict(is_met)}",
        flush=True,
    )


def against_driving_straight(kind: str, state: str, assign: str) -> float:
    """The median time of eight robots into a circle, over that of the farthest at top speed."""
    keys = {"robots": 8, "start_size": 3, "motion": BURGER | {"latency": 0.15}}
    keys |= {"formation": {"shape": "circle", "assign": assign}, "topology": {"kind": kind}}
    scenario = load(keys | {"protocol": {"state": state}, "tolerance": _TOLERANCE})
    seeds, paths = _SEEDS[:40], []
    truth = stand_in.drive(scenario, seeds, paths=paths)
    assert truth.gaps.min() > 0
    if failed := [outcome for outcome in truth.outcomes if outcome != "converged"]:
        print(f"    {kind}, by {state}: {len(failed)} of {len(seeds)} runs ended {set(failed)}")
    seconds = np.where(np.array(truth.outcomes) == "converged", truth.seconds, np.inf)
    ways = paths[-1] - as_points([Swarm(scenario, seed).starts for seed in seeds])
    return np.median(seconds / (abs(ways).max(axis=1) / scenario.motion.max_speed))


def through_a_right_angle(shape: str, kind: str, seeds: range = _SEEDS[:20]) -> float:
    """The farthest that any of six robots gets from its place, from 1.5 m before the corner on."""
    keys = {"robots": 6, "start_size": 3, "motion": BURGER, "protocol": {"kind": "flocking"}}
    keys |= {"leaders": ["robot0"], "route": {"waypoints": [[7, 1.5], [7, 5]], "speed": _SPEED}}
    keys |= {"formation": {"shape": shape, "heading": "travel"}, "topology": {"kind": kind}}
    paths = []
    truth = stand_in.drive(load(keys), seeds, paths=paths)
    assert set(truth.outcomes) == {"arrived"} and truth.gaps.min() > 0, truth
    errors = off_the_shape(np.array(paths), as_points(places(shape, 6, 0.6)))
    return errors[np.mean(paths, axis=-1).real > 5.5].max()


def large_map(folder: Path) -> None:
    """The house alone, and in the corner of a hall of 2,000 by 2,000 cells with 2,000 pillars."""
    house = PLANS["house"]
    pillars = [(x, y, x + 0.4, y + 0.4) for x in range(14, 99, 2) for y in range(2, 99, 2)]
    outside = [(12, 0, 12, 7.5), (0, 7.5, 12, 7.5)]
    hall = FloorPlan((99.8, 99.8), house.solids + outside + pillars, house.doors)
    for name, plan in (("house", house), ("2,000 by 2,000", hall)):
        map_file, began = plan.write(folder / "sized.yaml"), time.perf_counter()
        run = Lockstep([Swarm(load("house", {"map": str(map_file)}))])
        loaded = time.perf_counter()
        while not run.endings():
            run.play_round()
        per_round = (time.perf_counter() - loaded) / run.round
        print(
            f"  {name:<16} loads in {loaded - began:.2f} s, a round takes {1e3 * per_round:.2f} ms"
        )


def main() -> None:
    with scratch() as folder, open_workers() as workers:
        large_map(folder)
        for kind in ("complete", "ring", "line", "star", "directed_ring"):
            tasks = [(kind, state, "listed") for state in ("position", "reference")]
            tasks.append((kind, "reference", "nearest"))
            by_position, *ratios = workers.map(against_driving_straight, tasks)
            print(
                f"  into a circle / driving straight, {kind}: {by_position:.2f} by positions, "
                f"{ratios[0]:.2f} by references, {ratios[1]:.2f} to the nearest places  "
                f"{verdict(max(ratios) <= 2)} (at most 2)"
            )
        tasks = [(shape, kind) for shape in ("wedge", "circle") for kind in ("complete", "ring")]
        for task, error in zip(tasks, workers.map(through_a_right_angle, tasks), strict=True):
            print(
                f"  right angle, {task}: {100 * error:.1f} cm  {verdict(error <= 0.08)} (at most 8)"
            )
        maps = [plan.write(folder / f"{row}.yaml") for row, plan in enumerate(PLANS.values())]
        for name, map_file in zip(PLANS, maps, strict=True):
            measure_trips(workers, name, [(map_file, seed, {}) for seed in _SEEDS])
        in_physics = {"motion.physics": True, "motion.sensing": "scan"}
        tasks = [(maps[seed % 3], seed, in_physics) for seed in _SEEDS[:20]]
        measure_trips(workers, "in physics, with scanners", tasks)
