"""The paper's split of a round into ideal dynamics and a disturbance:

x(k+1) = D_A x(k) + D_B ν(k), for one coordinate and a shared σ.
"""

from collections.abc import Iterable

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.model.matrix import sigma_matrix


def ideal_matrix(gains: Array, sigma: float) -> Array:
    """D_A: the update as it would be if all gains were equal."""
    return sigma_matrix((gains > 0) * 1.0, sigma)


def disturbance_matrix(gains: Array, sigma: float) -> Array:
    """D_B, of shape (n, n²): row i takes σ times the mean of ν_ij over the robots that i hears."""
    size = len(gains)
    blocks = np.zeros((size, size, size))
    blocks[np.arange(size), np.arange(size)] = ideal_matrix(gains, sigma) * (gains > 0)
    return blocks.reshape(size, size * size)


def disturbance(gains: Array, states: Array) -> Array:
    """ν, with ν_ij at place i n + j: state j times how far its gain lies above the mean at i."""
    hears = gains > 0
    mean_gains = gains.sum(axis=1, keepdims=True) / np.maximum(hears.sum(axis=1, keepdims=True), 1)
    ratios = np.divide(gains, mean_gains, out=np.ones(gains.shape), where=hears)
    return ((ratios - 1) * states).ravel()


def xi(size: int) -> Array:
    """ξ: ones, with zeros on the diagonal terms ν_ii. The paper misplaces the zeros."""
    return (1 - np.eye(size)).ravel()


def limit_from_disturbances(starts: Array, sigma: float, disturbances: Iterable[Array]) -> float:
    """On a complete graph, x* = mean x(0) + σ / (n (n - 1)) Σ_k ξ · ν(k)."""
    size = len(starts)
    total = sum(xi(size) @ nu for nu in disturbances)
    return float(starts.mean() + sigma / (size * (size - 1)) * total)
