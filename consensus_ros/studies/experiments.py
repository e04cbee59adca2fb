"""The paper's five experiments: starts from U(0, 2π), gains from U(0, 10)."""

from pathlib import Path
from typing import Any

import numpy as np

from consensus_ros.protocol.events import Snapshot
from consensus_ros.runs.figures import new_figure
from consensus_ros.scenario.loading import load
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario
from consensus_ros.simulation.single import simulate_events

SMALL = 5
BALANCED_DIGRAPH = {
    "edges": [[f"robot{i}", f"robot{(i + hop) % SMALL}"] for i in range(SMALL) for hop in (1, 2)]
}
"""The paper's example graph is lost with its figures. In ours each robot sends to the next two."""
COMPLETE = {"kind": "complete"}


def experiment(
    topology: dict[str, Any], sigma: float, varying: bool = True, robots: int = SMALL, **keys: Any
) -> Scenario:
    return load(
        {
            "robots": robots,
            "dimensions": 1,
            "topology": topology,
            "channel": {"fading": "uniform", "low": 0, "high": 10, "time_varying": varying},
            "protocol": {"sigma": sigma},
            **keys,
        }
    )


_FIGURES: dict[str, tuple[str, dict[str, Any], float, bool, int]] = {
    "1_fixed_sigma_0.2": ("Balanced digraph, fixed gains", BALANCED_DIGRAPH, 0.2, False, SMALL),
    "2_fixed_sigma_0.5": ("Balanced digraph, fixed gains", BALANCED_DIGRAPH, 0.5, False, SMALL),
    "3_varying_sigma_0.5": ("Balanced digraph, varying gains", BALANCED_DIGRAPH, 0.5, True, SMALL),
    "4_complete_sigma_0.2": ("Complete graph, varying gains", COMPLETE, 0.2, True, SMALL),
    "5_complete_n30_sigma_0.8": ("Complete graph, varying gains", COMPLETE, 0.8, True, 30),
}


def draw_experiments(folder: Path, seed: int) -> None:
    for name, (title, topology, sigma, varying, robots) in _FIGURES.items():
        swarm = Swarm(experiment(topology, sigma, varying, robots, rounds=30), seed)
        states = np.array(
            [e.states[:, 0] for e in simulate_events(swarm) if isinstance(e, Snapshot)]
        )
        figure = new_figure(6.4, 3.6)
        axes = figure.subplots()
        axes.plot(states, linewidth=1.2)
        axes.axhline(states[0].mean(), color="k", linestyle="--", linewidth=1, label="true average")
        axes.set(xlabel="round k", ylabel="state x(k)", title=f"{title}, n = {robots}, σ = {sigma}")
        axes.legend(loc="upper right")
        figure.savefig(folder / f"{name}.png")
