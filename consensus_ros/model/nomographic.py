"""Functions of the form ψ(Σ φ(x_j)), which the air can compute because the air adds."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.model.rules import superposition
from consensus_ros.model.rules.base import Superposition


@dataclass(frozen=True)
class Nomographic:
    """A mean with `pre` (φ) applied before the sum, and its inverse `post` (ψ) after it."""

    pre: Callable[[Array], Array]
    post: Callable[[Array], Array]

    def mean(self, values: Array) -> float:
        """What one use of an ideal channel gives."""
        return float(self.post(self._sent(values).mean()))

    def agree(self, values: Array, gains: Iterable[Array], sigma: float) -> Array:
        """Each robot's estimate after one round of the σ-update per matrix in `gains`."""
        signals = self._sent(values)
        for matrix in gains:
            heard = Superposition(*np.vstack([signals, np.ones_like(signals)]) @ matrix.T)
            with np.errstate(divide="ignore", invalid="ignore"):
                moved = superposition.RULE.update(signals, heard, np.asarray(sigma))
            signals = np.where(heard.gain_sum == 0, signals, moved)
        return self.post(signals)

    def _sent(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            signals = self.pre(np.asarray(values, dtype=float))
        if not np.isfinite(signals).all():
            raise ValueError("a value lies outside the domain of the pre-processing function")
        return signals


GEOMETRIC_MEAN = Nomographic(np.log, np.exp)
