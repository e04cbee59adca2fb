"""The paper's results as functions on NumPy arrays. `gains[i, j]` is the gain from j to i."""

from consensus_ros.model.disturbance import (
    disturbance,
    disturbance_matrix,
    ideal_matrix,
    limit_from_disturbances,
)
from consensus_ros.model.graphs import (
    consensus_limit,
    convergence_rate,
    epsilon_bound,
    graph_behind,
    is_balanced,
    is_primitive,
    is_row_stochastic,
    laplacian,
    left_eigenvector,
)
from consensus_ros.model.matrix import naive_matrix, perron_matrix, sigma_matrix
from consensus_ros.model.nomographic import GEOMETRIC_MEAN, Nomographic

__all__ = [
    "GEOMETRIC_MEAN",
    "Nomographic",
    "consensus_limit",
    "convergence_rate",
    "disturbance",
    "disturbance_matrix",
    "epsilon_bound",
    "graph_behind",
    "ideal_matrix",
    "is_balanced",
    "is_primitive",
    "is_row_stochastic",
    "laplacian",
    "left_eigenvector",
    "limit_from_disturbances",
    "naive_matrix",
    "perron_matrix",
    "sigma_matrix",
]
