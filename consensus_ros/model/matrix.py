"""The matrix model, x(k+1) = D(k) x(k).

This is a second formulation of the update rules. It shares no code with `rules`, `channel` or
`superposition`, which is what makes a comparison with them a test. `gains` is H, dense or sparse,
and D comes back in the same form.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.model.arrays import Array

Matrix = Any
"""A NumPy array or a SciPy sparse matrix."""


def row_sums(matrix: Matrix) -> Array:
    return matrix @ np.ones(matrix.shape[1])


def sigma_matrix(gains: Matrix, sigma: ArrayLike) -> Matrix:
    """D = I - diag(σ) + diag(σ) P, where P is H with rows that sum to 1; σ shared or per robot."""
    return _combine(*coefficients("superposition", row_sums(gains), sigma), gains)


def perron_matrix(gains: Matrix, epsilon: ArrayLike) -> Matrix:
    """D = I - ε L. It is row-stochastic while ε stays below `epsilon_bound`."""
    return _combine(*coefficients("laplacian", row_sums(gains), epsilon), gains)


def naive_matrix(gains: Matrix) -> Matrix:
    """D = (I + H) / (neighbours + 1), whose rows sum to 1 only by luck."""
    share = 1 / (row_sums(gains > 0) + 1)
    return _combine(*coefficients("naive", row_sums(gains), share), gains)


def metropolis_weights(gains: Matrix) -> Matrix:
    """1 / (1 + the larger of the two in-degrees) on every arc that has a gain."""
    hears = (gains > 0) * 1.0
    share = 1 / (1 + row_sums(hears))
    if isinstance(hears, np.ndarray):
        return hears * np.minimum.outer(share, share)
    return hears.multiply(share[:, None]).tocsr().minimum(hears.multiply(share[None, :]).tocsr())


def coefficients(kind: str, totals: Array, step: ArrayLike) -> tuple[Array, Array]:
    """(a, b) such that D = diag(a) + diag(b) H, given each robot's Y' in `totals`."""
    hears = totals != 0
    steps = np.where(hears, step, 0.0)
    if kind == "superposition":
        return 1 - steps, steps / np.where(hears, totals, 1.0)
    if kind == "naive":
        return np.where(hears, steps, 1.0), steps
    return 1 - steps * totals, steps


def transition(kind: str, gains: Matrix, totals: Array, step: Array) -> tuple[Matrix, Array]:
    """D for a named rule, and the factor by which noise on Y enters each robot's next state."""
    own, others = coefficients(kind, totals, step)
    return _combine(own, others, gains), others


def _combine(own: Array, others: Array, gains: Matrix) -> Matrix:
    if isinstance(gains, np.ndarray):
        return np.diag(own) + others[:, None] * gains
    from scipy.sparse import diags

    return diags(own, format="csr") + diags(others, format="csr") @ gains
