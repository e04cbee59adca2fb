"""200 seeded starts of 8 unicycles into a circle, and into a line."""

import numpy as np

from benchmarks.measuring import verdict
from consensus_ros.model.arrays import spread
from consensus_ros.motion.kinematics import wrap
from consensus_ros.protocol.events import Poses
from consensus_ros.scenario.loading import load
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.single import simulate_events
from consensus_ros.studies.workers import open_workers

STARTS = 200


def drive(shape: str, topology: str, seed: int) -> tuple[float, ...]:
    """Formation error, smallest gap, top speed, top turn rate and duration, from the poses."""
    swarm = Swarm(load(f"formation_{shape}", {"topology.kind": topology}), seed)
    rows = [event.rows for event in simulate_events(swarm) if isinstance(event, Poses)]
    poses = np.concatenate(rows).reshape(-1, swarm.size, 5)
    first, second = np.triu_indices(swarm.size, 1)
    moves = np.diff(poses, axis=0)
    return (
        spread(poses[-1, :, 2:4] - swarm.offsets),
        np.linalg.norm(poses[:, first, 2:4] - poses[:, second, 2:4], axis=-1).min() - 0.2,
        (np.linalg.norm(moves[..., 2:4], axis=-1) / moves[..., 0]).max(),
        (np.abs(wrap(moves[..., 4])) / moves[..., 0]).max(),
        poses[-1, 0, 0],
    )


def main() -> None:
    with open_workers() as workers:
        for topology in ("complete", "ring"):
            for shape in ("circle", "line"):
                tasks = ((shape, topology, seed) for seed in range(STARTS))
                errors, gaps, speeds, turns, times = np.array(list(workers.map(drive, tasks))).T
                formed = int((errors <= 0.05).sum())
                lawful = speeds.max() <= 0.22 + 1e-9 and turns.max() <= 2.84 + 1e-9
                print(
                    f"  {shape} on a {topology} graph: {formed} of {STARTS} within 5 cm, "
                    f"smallest gap {100 * gaps.min():.1f} cm, at most {speeds.max():.3f} m/s and "
                    f"{turns.max():.3f} rad/s, median {np.median(times):.0f} s  "
                    + verdict(formed >= 196 and gaps.min() > 0 and lawful),
                    flush=True,
                )
