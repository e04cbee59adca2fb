"""The simulated radio link: how near the robots get, whether they rest, and what it costs."""

import numpy as np

from consensus_ros.model.arrays import spread
from consensus_ros.protocol.events import Snapshot
from consensus_ros.runs.figures import new_figure
from consensus_ros.scenario.loading import load
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.single import simulate_events
from consensus_ros.studies.workers import Workers, open_workers

SETTLED = 200
"""Windows after which the spread counts as settled."""
SNRS, WINDOWS = (0, 5, 10, 20, 30), (2048, 8192, 32768)


def trial(changes: dict, seed: int) -> tuple[float, float, float, bool]:
    """Windows to 5 cm, the settled spread, how far the centre then moves, and any divergence."""
    events = list(simulate_events(Swarm(load("radio", changes), seed)))
    states = np.array([event.positions for event in events if isinstance(event, Snapshot)])
    spreads, centres = np.array(list(map(spread, states))), states[SETTLED:].mean(axis=1)
    reached = np.flatnonzero(spreads <= 0.05)
    drift = np.linalg.norm(centres - centres[0], axis=1).max()
    return (*reached, np.inf)[0], spreads[SETTLED], drift, events[-1].outcome == "diverged"


def trials(workers: Workers, changes: dict, count: int) -> np.ndarray:
    return np.array(list(workers.map(trial, ((changes, seed) for seed in range(count))))).T


def main() -> None:
    cases = {
        "6 robots, 20 dB": {"rounds": SETTLED + 1000},
        "6 robots, 10 dB": {"rounds": SETTLED + 1000, "radio.snr_db": 10},
        "20 robots, 20 dB": {"robots": 20},
        "6 robots, ideal sums": {"radio": None},
    }
    with open_workers() as workers:
        for what, changes in cases.items():
            windows, spreads, drifts, diverged = trials(workers, changes, 100)
            print(
                f"  {what}: median {np.median(windows):g} rounds to 5 cm; settled median "
                f"{100 * np.median(spreads):.2g} cm, worst {100 * spreads.max():.2g} cm; "
                f"the centre then moves at most {100 * drifts.max():.2g} cm; "
                f"{diverged.sum():g} diverged",
                flush=True,
            )
        figure = new_figure(6.4, 3.6)
        axes = figure.subplots()
        for window, marker in zip(WINDOWS, "so^", strict=True):
            grid = [{"radio.snr_db": snr, "radio.window": window} for snr in SNRS]
            medians = [100 * np.median(trials(workers, changes, 10)[1]) for changes in grid]
            print(f"  window {window}, cm at {SNRS} dB: {np.round(medians, 1)}", flush=True)
            axes.semilogy(SNRS, medians, marker=marker, label=f"{window:,} samples per window")
    axes.set(xlabel="SNR of a typical link (dB)", ylabel="median settled spread (cm)")
    axes.grid(alpha=0.3, which="both")
    axes.legend()
    figure.savefig("radio.png")
    print("  the figure is in radio.png")
