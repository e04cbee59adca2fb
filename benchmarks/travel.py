"""Formations that travel, and formations in tight places, judged by true poses."""

import numpy as np

from benchmarks.formations import measure
from benchmarks.stand_in import drive
from consensus_ros.scenario.loading import load
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.studies.workers import open_workers

GRID = {
    "robots": 20,
    "motion": {"model": "unicycle"},
    "formation": {"shape": "grid", "spacing": 0.4},
    "tolerance": 0.05,
}
NEAREST = {"formation.spacing": 0.35, "formation.assign": "nearest"}
SMALL_ARENA = {
    "formation.spacing": 0.5,
    "motion.radius": 0.055,
    "motion.max_speed": 0.2,
    "motion.max_turn_rate": 3.6,
    "motion.arena": {"x": [-1.6, 1.6], "y": [-1, 1]},
    "rounds": 180,
}
CORNER = 8 + 1.5j
FLOCK = {
    "robots": 6,
    "start_size": 3,
    "protocol": {"kind": "flocking"},
    "motion": {"model": "unicycle"},
    "formation": {"shape": "circle", "assign": "nearest"},
    "leaders": ["robot0"],
    "route": {"waypoints": [[4, 1.5], [8, 1.5], [8, 5.5]], "speed": 0.1},
}
LAGGING = {"motion.robot": "turtlebot3_burger", "motion.latency": 0.2}


def flock(changes: dict, seeds: range) -> tuple[float, float, float, int]:
    """The worst spread while cruising and through the turn, the smallest gap, and the arrivals."""
    scenario, paths = load(FLOCK, changes), []
    truth = drive(scenario, seeds, paths=paths)
    cruising, turning = 0.0, 0.0
    for seed, path in zip(seeds, np.array(paths).swapaxes(0, 1), strict=True):
        centres = path - Swarm(scenario, seed).offsets @ [1, 1j]
        spreads = np.hypot(np.ptp(centres.real, axis=1), np.ptp(centres.imag, axis=1))
        leader = centres[:, 0]
        # Cruising is all of the last two legs that is over a metre from their ends.
        on_a_leg = (abs(leader.real - 6) < 1) | ((leader.real > 7) & (abs(leader.imag - 3.5) < 1))
        cruising = max(cruising, spreads[on_a_leg].max())
        turning = max(turning, spreads[abs(leader - CORNER) <= 1].max())
    return cruising, turning, truth.gaps.min(), truth.outcomes.count("arrived")


def against_driving_straight(seeds: range) -> np.ndarray:
    """Each run's time over that which its farthest robot needs to drive straight to its place."""
    scenario = load(GRID, NEAREST)
    swarms = [Swarm(scenario, seed) for seed in seeds]
    ways = [s.starts - s.starts.mean(axis=0) - s.offsets for s in swarms]
    straight = np.linalg.norm(ways, axis=2).max(axis=1) / scenario.motion.max_speed
    return drive(scenario, seeds).seconds / straight


def main() -> None:
    with open_workers() as workers:
        for name, base in (("perfect", {}), ("TurtleBot3, 0.2 s late", LAGGING)):
            for kind in ("complete", "ring"):
                tasks = ((base | {"topology.kind": kind}, range(s, s + 50)) for s in (0, 50))
                cruising, turning, gaps, arrived = zip(*workers.map(flock, tasks), strict=True)
                print(
                    f"  flocking, {name}, {kind}: {sum(arrived)} of 100 arrived, worst spread "
                    f"{100 * max(cruising):.2f} cm cruising and {100 * max(turning):.1f} cm in the "
                    f"turn, smallest gap {100 * min(gaps):.1f} cm",
                    flush=True,
                )
        measure(workers, "20 into a 0.4 m grid", load(GRID), 200)
        measure(workers, "20 into a 0.35 m grid, nearest places", load(GRID, NEAREST), 200)
        halves = [(range(100),), (range(100, 200),)]
        ratios = np.concatenate(list(workers.map(against_driving_straight, halves)))
        print(f"    / driving straight: median {np.median(ratios):.2f}, at most {ratios.max():.2f}")
        measure(
            workers, "20 into a 0.5 m grid in 3.2 by 2 m, in 90 s", load(GRID, SMALL_ARENA), 200
        )
        measure(workers, "convoy", load("convoy"), 200)
