"""Eight unicycles into a circle, on bases that lag, and judged by their true poses."""

from collections import Counter

import numpy as np

from benchmarks.stand_in import Truth, drive
from consensus_ros.scenario.loading import load
from consensus_ros.studies.workers import Workers, open_workers

BASES = {
    "perfect": {},
    "TurtleBot3 on poor Wi-Fi": {"max_acceleration": 2.5, "latency": 0.3},
    "Create 3": {"max_speed": 0.46, "radius": 0.17, "max_acceleration": 0.9, "latency": 0.1},
    "heavy": {"max_speed": 1.0, "radius": 0.3, "max_acceleration": 0.5, "latency": 0.1},
    "late, dull and noisy": {
        "max_acceleration": 2.5,
        "latency": 0.5,
        "min_speed": 0.05,
        "pose_noise": 0.01,
    },
}
_TRIALS_PER_TASK = 100


def circle(base: str, **changes: object):
    """The starts and the spacing grow with the robots."""
    scale = max(BASES[base].get("radius", 0.1) / 0.15, 1)
    keys = {f"motion.{key}": value for key, value in BASES[base].items()}
    keys |= {"start_size": 3 * scale, "formation.spacing": 0.6 * scale, "tolerance": 0.04}
    return load("formation_circle", keys | changes)


def measure(workers: Workers, what: str, scenario, trials: int, slower: float = 0.0) -> None:
    starts = range(0, trials, _TRIALS_PER_TASK)
    tasks = ((scenario, range(s, min(s + _TRIALS_PER_TASK, trials)), slower) for s in starts)
    parts = zip(*workers.map(drive, tasks), strict=True)
    gaps, spreads, seconds, outcomes = Truth(*map(np.concatenate, parts))
    print(
        f"  {what:<42}{(gaps <= 0).sum():>4} touched,{(spreads <= 0.05).sum():>5} of {trials} "
        f"within 5 cm, smallest gap {100 * gaps.min():.1f} cm, median {np.median(seconds):.1f} s, "
        f"{dict(Counter(outcomes.tolist()))}",
        flush=True,
    )


def main() -> None:
    with open_workers() as workers:
        for base in BASES:
            measure(workers, base, circle(base), 1000)
            if BASES[base]:
                measure(workers, "  30% slower than declared", circle(base), 1000, slower=0.3)
        for shape in ("circle", "line"):
            for kind in ("complete", "ring"):
                scenario = load(f"formation_{shape}", {"topology.kind": kind})
                measure(workers, f"perfect, {shape} on a {kind} graph, to 2 cm", scenario, 200)
