"""What a round of the classical protocol costs, and the best that it can do with it."""

import networkx
import numpy as np

from consensus_ros.model.arrays import Array, Indices
from consensus_ros.model.graphs import convergence_rate, laplacian
from consensus_ros.model.matrix import metropolis_weights, perron_matrix
from consensus_ros.model.topology import Arcs


def tdma_schedule(arcs: Arcs) -> Indices:
    """A slot per robot. Two robots share one unless either hears the other or a third hears both.

    That is a distance-2 colouring, found by the DSATUR heuristic.
    """
    hears = arcs.dense(np.ones(len(arcs))) + np.eye(arcs.size)
    conflicts = (hears.T @ hears > 0) & ~np.eye(arcs.size, dtype=bool)
    if conflicts.sum() == arcs.size * (arcs.size - 1):
        return np.arange(arcs.size)
    colours = networkx.greedy_color(networkx.from_numpy_array(conflicts), strategy="DSATUR")
    return np.array([colours[robot] for robot in range(arcs.size)])


def best_constant_weight(hears: Array) -> float | None:
    """On an undirected graph, the fastest ε = 2 / (λ₂ + λₙ); None if Metropolis weights beat it."""
    eigenvalues = np.linalg.eigvalsh(laplacian(hears))
    epsilon = float(2 / (eigenvalues[1] + eigenvalues[-1]))
    metropolis = convergence_rate(perron_matrix(metropolis_weights(hears), 1.0))
    return epsilon if convergence_rate(perron_matrix(hears, epsilon)) < metropolis else None
