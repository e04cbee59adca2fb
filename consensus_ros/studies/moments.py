"""The mean and covariance of a round's matrix D when gains are drawn afresh each round."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from consensus_ros.model.arrays import Array
from consensus_ros.model.fading import Fading
from consensus_ros.model.topology import Arcs


@dataclass(frozen=True, eq=False)
class Moments:
    """Describes the random matrix G in D = I + diag(step) G."""

    mean: Array
    scatter: Callable[[Array], Array]
    """Q -> E[Fᵀ Q F] for the fluctuation F = G - E[G]."""


def sigma_moments(arcs: Arcs, fading: Fading, outage: float) -> Moments:
    """For the paper's rule, where G = P - I and the rows are independent."""
    gains, chances = _quadrature(fading)
    fixed = _fixed_gains(arcs)
    mean = np.zeros((arcs.size, arcs.size))
    covariances = []
    seen: dict[bytes, tuple[Array, Array]] = {}
    for robot in range(arcs.size):
        incoming = arcs.receivers == robot
        key = fixed[incoming].tobytes()
        if key not in seen:
            first, second = _share_moments(fixed[incoming], gains, chances, outage)
            seen[key] = first, second - np.outer(first, first)
        first, covariance = seen[key]
        columns = np.append(arcs.senders[incoming], robot)
        mean[robot, columns] = first
        covariances.append((columns, covariance))
    alike = arcs.fixed_gains is None
    scatter = _exchangeable_rows(arcs, covariances) if alike else _independent_rows(covariances)
    return Moments(mean - np.eye(arcs.size), scatter)


def laplacian_moments(
    arcs: Arcs, fading: Fading, outage: float, reciprocal: bool = False
) -> Moments:
    """For the Laplacian rule, where G = -L."""
    gains, chances = _quadrature(fading)
    fixed = _fixed_gains(arcs)
    first = (1 - outage) * np.where(fixed > 0, fixed, chances @ gains)
    second = (1 - outage) * np.where(fixed > 0, fixed**2, chances @ gains**2)
    mean, variance = arcs.dense(first), arcs.dense(np.maximum(second - first**2, 0))

    def scatter(form: Array) -> Array:
        own = np.diag(form)[:, None]
        # Each fluctuating gain pulls on the difference between its two robots.
        pulls = variance * (own - form if reciprocal else own)
        pulls = pulls + pulls.T
        return np.diag(pulls.sum(axis=1)) - pulls

    return Moments(mean - np.diag(mean.sum(axis=1)), scatter)


MomentsOf = Callable[[Arcs, Fading, float], Moments]
MOMENTS: dict[str, MomentsOf] = {"superposition": sigma_moments, "laplacian": laplacian_moments}
"""The rules that can be predicted under independent gains."""
RECIPROCAL_MOMENTS: dict[str, MomentsOf] = {
    "laplacian": partial(laplacian_moments, reciprocal=True)
}


def _fixed_gains(arcs: Arcs) -> Array:
    """Zero on the arcs that fade."""
    return np.zeros(len(arcs)) if arcs.fixed_gains is None else np.nan_to_num(arcs.fixed_gains)


def _quadrature(fading: Fading) -> tuple[Array, Array]:
    """Gains and their probabilities that stand in for the distribution in expectations."""
    nodes, weights = np.polynomial.legendre.leggauss(400)
    return fading.ppf((nodes + 1) / 2), weights / 2


def _share_moments(
    fixed: Array, gains: Array, chances: Array, outage: float
) -> tuple[Array, Array]:
    """E[p] and E[p pᵀ] for a row of P: the shares h_j / S, then 1 if nobody is heard.

    With 1/S = ∫ exp(-tS) dt and 1/S² = ∫ t exp(-tS) dt, the expectation over independent gains
    becomes a product of one-dimensional ones under the integral.
    """
    levels = np.concatenate([gains[gains > 0], fixed[fixed > 0]])
    spacing = 0.2
    t = np.exp(
        np.arange(-np.log(levels.max() * len(fixed)) - 30, 4 - np.log(levels.min()), spacing)
    )

    def transform(power: int) -> Array:
        """E[h^power exp(-t h)], a row per arc."""
        fades = (chances * gains**power) @ np.exp(-np.outer(gains, t))
        stays = fixed[:, None] ** power * np.exp(-np.outer(fixed, t))
        return (1 - outage) * np.where(fixed[:, None] > 0, stays, fades)

    plain = np.maximum(transform(0) + outage, 1e-300)
    measure = plain.prod(axis=0) * t * spacing
    once, twice = transform(1) / plain, transform(2) / plain
    silence = outage ** len(fixed)
    second = np.zeros((len(fixed) + 1,) * 2)
    second[:-1, :-1] = (once * measure * t) @ once.T
    np.fill_diagonal(second, np.append(twice @ (measure * t), silence))
    second /= second.sum()
    return second.sum(axis=1), second


def _independent_rows(covariances: list[tuple[Array, Array]]) -> Callable[[Array], Array]:
    """Q -> Σ_i Q_ii Cov(row i), from each row's columns and their covariance."""
    size = len(covariances)
    entries = [np.add.outer(columns * size, columns).ravel() for columns, _ in covariances]
    starts = np.cumsum([0, *map(len, entries)])
    values = np.concatenate([covariance.ravel() for _, covariance in covariances])
    stack = sparse.csc_matrix((values, np.concatenate(entries), starts), shape=(size * size, size))
    return lambda form: (stack @ np.diag(form)).reshape(size, size)


def _exchangeable_rows(
    arcs: Arcs, covariances: list[tuple[Array, Array]]
) -> Callable[[Array], Array]:
    """The same map where all of a row's gains are alike, so that four numbers describe the row."""
    hears = arcs.dense(np.ones(len(arcs)))
    variance, between, with_self, own = np.array(
        [(c[0, 0], c[0, 1] if len(c) > 2 else 0, c[0, -1], c[-1, -1]) for _, c in covariances]
    ).T

    def scatter(form: Array) -> Array:
        weights = np.diag(form)
        cross = (weights * with_self)[:, None] * hears
        diagonal = (weights * (variance - between)) @ hears + weights * own
        return (hears.T * (weights * between)) @ hears + cross + cross.T + np.diag(diagonal)

    return scatter
