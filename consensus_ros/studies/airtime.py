"""Slots to a given accuracy: superposition against TDMA, by swarm size and density.

A slot carries one number. Superposition spends a slot per coordinate and one for the constant in
each round; TDMA spends a slot per coordinate for each colour of its schedule.
"""

import csv
import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import networkx
import numpy as np
from scipy.spatial.distance import pdist, squareform
from tqdm import tqdm

from consensus_ros.model.arrays import Array, spread
from consensus_ros.model.topology import connecting_range
from consensus_ros.protocol.events import Outcome
from consensus_ros.runs.figures import new_figure
from consensus_ros.runs.recorder import require_empty
from consensus_ros.scenario.loading import load
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.batch import run_trials
from consensus_ros.studies.tdma import best_constant_weight, tdma_schedule
from consensus_ros.studies.workers import open_workers

ACCURACY = 0.01
"""As a share of the initial spread."""
SIZES = (3, 10, 30, 100)
DENSITIES = {"ring": None, "sparse": 0.0, "dense": 0.5, "complete": 1.0}
"""The share of all pairs that are in radio range, raised until the swarm is connected."""
METHODS = {
    "tdma": "TDMA (exact average)",
    "superposition": "superposition, σ = 0.8 (weighted average)",
    "half_duplex": "superposition, half-duplex radios",
    "laplacian": "laplacian, reciprocal gains (exact average)",
}
_DIMENSIONS = 2

Row = dict[str, Any]


def compare_airtime(folder: Path, sizes: Sequence[int] = SIZES, trials: int = 20) -> list[Row]:
    """Write airtime.csv and airtime.png with medians over random swarms, and return the rows."""
    require_empty(folder)
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    grid = list(itertools.product(DENSITIES, sizes))
    with open_workers() as workers:
        for density, size in tqdm(grid, unit="network"):
            results = list(workers.map(measure, ((density, size, seed) for seed in range(trials))))
            medians = {key: float(np.median([r[key] for r in results])) for key in results[0]}
            rows.append({"density": density, "robots": size, **medians})
    with (folder / "airtime.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    _draw(rows, folder / "airtime.png")
    return rows


def measure(density: str, size: int, seed: int) -> dict[str, float]:
    """One random swarm's slots under each method."""
    starts = Swarm(load({"robots": size, "topology": {"kind": "ring"}, "seed": seed})).starts
    keys = {
        "robots": size,
        "topology": _network(starts, DENSITIES[density]),
        "tolerance": ACCURACY * spread(starts),
        "rounds": 100_000,
    }
    arcs = Swarm(load(keys)).arcs
    colours = int(tdma_schedule(arcs).max()) + 1
    weight = best_constant_weight(arcs.dense(np.ones(len(arcs))))
    fast = {"protocol.sigma": 0.8}
    changes: dict[str, dict[str, Any]] = {
        "tdma": {"protocol.kind": "tdma", "protocol.epsilon": weight},
        "superposition": fast,
        "half_duplex": fast | {"channel.half_duplex": True},
        "laplacian": {"protocol.kind": "laplacian", "channel.reciprocal": True},
    }
    result = {"degree": len(arcs) / size, "colours": float(colours)}
    for method, overrides in changes.items():
        (trial,) = run_trials(load(keys, overrides), [seed])
        per_round = colours * _DIMENSIONS if method == "tdma" else _DIMENSIONS + 1
        result[method] = (
            trial.rounds * per_round if trial.outcome == Outcome.CONVERGED else math.inf
        )
        if method == "superposition":
            result["superposition_error"] = trial.error / spread(starts)
    return result


def _network(starts: Array, share: float | None) -> dict[str, str] | networkx.Graph:
    if share in (None, 1):
        return {"kind": "complete" if share else "ring"}
    distances = pdist(starts)
    radio_range = max(np.quantile(distances, share), connecting_range(starts) * (1 + 1e-9))
    return networkx.from_numpy_array(squareform(distances <= radio_range))


def _draw(rows: list[Row], path: Path) -> None:
    figure = new_figure(10, 4, dpi=100, left=0.07, right=0.98, bottom=0.27, top=0.92, wspace=0.08)
    panels = figure.subplots(1, len(DENSITIES), sharey=True)
    for axes, density in zip(panels, DENSITIES, strict=True):
        own = [row for row in rows if row["density"] == density]
        sizes = [row["robots"] for row in own]
        for (method, label), marker in zip(METHODS.items(), "so^d", strict=True):
            axes.loglog(sizes, [row[method] for row in own], marker=marker, label=label)
        axes.set_xticks(sizes, map(str, sizes))
        axes.minorticks_off()
        axes.set(title=density, xlabel="robots")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel(f"slots to {ACCURACY:.0%} of the initial spread")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="lower center", ncol=2, frameon=False)
    figure.savefig(path)
