"""How the spectrum of a window is divided, counted in its FFT bins from the carrier.

Each tone has a twin on the other side of the carrier. From the carrier outward there are a gap for
DC spikes, the combs, and a band for each slot.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from consensus_ros.model.arrays import Array, Indices

_PASSBAND = 0.42
"""Of the sample rate, on each side. A radio's filters fall off beyond it."""
TOOTH = 8
"""Bins between two places of a comb, and at each end of a band. A tone that ends spreads so far."""
_SMALLEST_SWING = 12


class Comb(IntEnum):
    """A row of places. Each sender has a tone in one, and a listener hears all that are set."""

    NAME = 0
    DONE = 1
    LEADER = 2


@dataclass(frozen=True)
class BandPlan:
    sample_rate: float
    window: int
    max_offset: float
    """Hz by which one radio's carrier may be off."""
    shares: tuple[int, ...]
    """Of the bins, for each slot."""
    places: tuple[int, int, int]
    """How many each `Comb` has; none if it is not sent."""

    @property
    def seconds(self) -> float:
        """Of one window."""
        return self.window / self.sample_rate

    @property
    def largest_trim(self) -> int:
        """How far two radios' carriers may lie apart."""
        return math.ceil(2 * self.max_offset * self.seconds)

    @cached_property
    def combs(self) -> list[Indices]:
        bins = self.largest_trim + TOOTH * (2 + np.arange(sum(self.places)))
        return np.split(bins, np.cumsum(self.places)[:-1])

    @cached_property
    def edges(self) -> Indices:
        """Of the slots' bands."""
        first = self.largest_trim + TOOTH * (2 + sum(self.places))
        last = _PASSBAND * self.window - self.largest_trim
        return (first + (last - first) * np.cumsum((0, *self.shares)) / sum(self.shares)).astype(
            int
        )

    @cached_property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def swings(self) -> Array:
        """How far from its band's middle a tone lies for a value of 1."""
        return np.diff(self.edges) / 2 - TOOTH

    @property
    def has_room(self) -> bool:
        return bool(self.swings.min() >= _SMALLEST_SWING)

    @property
    def tones(self) -> int:
        return 2 * (len(self.shares) + sum(count > 0 for count in self.places))
