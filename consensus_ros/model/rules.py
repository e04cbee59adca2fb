"""The update rules.

Each is plain arithmetic on one coordinate. A controller calls it with floats and the simulator
with arrays, and both get the same bits. Callers leave a robot that heard nobody where it is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array

Numbers = Any
"""A float, or a NumPy array of them."""


class Superposition(NamedTuple):
    """All that a robot receives in a round."""

    state_sum: Numbers
    """Y: the neighbours' states, each times its gain."""
    gain_sum: Numbers
    """Y': the gains."""


@dataclass(frozen=True)
class Rule:
    """An update rule. Name one of your own in a scenario as `protocol.kind: module:object`."""

    update: Callable[[Numbers, Superposition, Numbers], Numbers]
    """(state, heard, step) -> next state."""
    matrix: Callable[[Array, Array], Array] | None = None
    """(H, each robot's step) -> D. With it, `verify` checks the rule's setpoints too."""


def sigma_update(state: Numbers, heard: Superposition, sigma: Numbers) -> Numbers:
    """Move a fraction `sigma` of the way to the gain-weighted mean of the neighbours."""
    return state + sigma * (heard.state_sum / heard.gain_sum - state)


def laplacian_update(state: Numbers, heard: Superposition, epsilon: Numbers) -> Numbers:
    """Move by `epsilon` times the gain-weighted differences. Nothing noisy is divided by."""
    return state + epsilon * (heard.state_sum - state * heard.gain_sum)


def naive_update(state: Numbers, heard: Superposition, share: Numbers) -> Numbers:
    """Average as if every gain were 1; `share` is 1 / (neighbours + 1)."""
    return (state + heard.state_sum) * share


RULES = {
    "superposition": Rule(sigma_update),
    "laplacian": Rule(laplacian_update),
    "naive": Rule(naive_update),
    "tdma": Rule(laplacian_update),
}


def decay_factor(round_: int) -> float:
    """Shrinks slowly enough to reach agreement, and fast enough for the noise to average out."""
    return float((1 + round_ / 20) ** -0.75)


def update_all(rule: Rule, signals: Array, heard: Array, steps: Array) -> Array:
    """Apply a rule to `signals`, shaped (..., coordinates, robots). `heard` has Y' as last slot."""
    sums = Superposition(heard[..., :-1, :], heard[..., -1:, :])
    if sums.gain_sum.all():
        return rule.update(signals, sums, steps)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(sums.gain_sum == 0, signals, rule.update(signals, sums, steps))
