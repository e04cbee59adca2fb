"""Distributions of a link's gain (an amplitude).

They offer the three methods of a frozen `scipy.stats` distribution that the channel needs, so one
of those can stand in for any of them. These draw straight from NumPy, which is faster, and give the
same numbers whether rounds are drawn singly or in blocks.
"""

import math
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from consensus_ros.model.arrays import Array

Shape = tuple[int, ...]


@runtime_checkable
class Fading(Protocol):
    """A distribution on the non-negative numbers."""

    def rvs(self, *, size: Shape, random_state: np.random.Generator) -> Array:
        """Independent draws."""

    def ppf(self, q: Array, /) -> Array:
        """The quantile function."""

    def mean(self) -> float:
        """The expected gain."""


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def rvs(self, *, size: Shape, random_state: np.random.Generator) -> Array:
        gains = random_state.random(size)
        gains *= self.high - self.low
        if self.low:
            gains += self.low
        return gains

    def ppf(self, q: Array, /) -> Array:
        return self.low + (self.high - self.low) * q

    def mean(self) -> float:
        return (self.low + self.high) / 2


@dataclass(frozen=True)
class Nakagami:
    """The gain's square is gamma-distributed with mean `power`. Rayleigh fading is `m = 1`."""

    m: float
    power: float

    def rvs(self, *, size: Shape, random_state: np.random.Generator) -> Array:
        return np.sqrt(random_state.gamma(self.m, self.power / self.m, size))

    def ppf(self, q: Array, /) -> Array:
        from scipy.special import gammaincinv

        return np.sqrt(gammaincinv(self.m, q) * self.power / self.m)

    def mean(self) -> float:
        ratio = math.exp(math.lgamma(self.m + 0.5) - math.lgamma(self.m))
        return ratio * math.sqrt(self.power / self.m)


@dataclass(frozen=True)
class Rician:
    """A direct path with `k_factor` times the power of all the scattered ones."""

    k_factor: float
    power: float

    @property
    def _scatter(self) -> float:
        return math.sqrt(self.power / (2 * (self.k_factor + 1)))

    def rvs(self, *, size: Shape, random_state: np.random.Generator) -> Array:
        paths = random_state.standard_normal((*size, 2))
        return self._scatter * np.hypot(paths[..., 0] + math.sqrt(2 * self.k_factor), paths[..., 1])

    def ppf(self, q: Array, /) -> Array:
        from scipy.special import chndtrix

        return self._scatter * np.sqrt(chndtrix(q, 2, 2 * self.k_factor))

    def mean(self) -> float:
        from scipy.special import i0e, i1e

        k = self.k_factor
        laguerre = (1 + k) * i0e(k / 2) + k * i1e(k / 2)
        return float(self._scatter * math.sqrt(math.pi / 2) * laguerre)


IDEAL = Uniform(1.0, 1.0)
