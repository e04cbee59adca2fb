"""How the spectrum of a window is divided, counted in its FFT bins."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consensus_ros.model.arrays import Array, Indices

_USED_SHARE = 0.8
"""Of the sample rate. A radio's filters fall off toward the edges."""
_SKIRT = 8
"""Bins that a tone spreads over when a listener gets only a part of it."""
SIGNS = np.array([1, -1, -1, 1])
"""A coordinate's four bands. In this order, a gain that slopes with frequency cancels out."""


@dataclass(frozen=True)
class BandPlan:
    """Groups of four bands lie on either side of an empty one, which takes any DC spike."""

    dimensions: int
    sample_rate: float
    window: int
    max_offset: float
    """Hz by which one radio's carrier may be off."""

    @property
    def groups(self) -> int:
        return 2 * math.ceil(self.dimensions / 2)

    @cached_property
    def coordinates(self) -> Indices:
        """The coordinate that each group carries. A spare group repeats the first."""
        return np.arange(self.groups) % self.dimensions

    @property
    def width(self) -> int:
        return int(_USED_SHARE * self.window / (4 * self.groups + 1))

    @property
    def max_hop(self) -> int:
        """How far from its band's middle a tone may be sent, so that it is received inside it."""
        return (
            self.width // 2
            - math.ceil(2 * self.max_offset / self.sample_rate * self.window)
            - _SKIRT
        )

    @cached_property
    def middles(self) -> Indices:
        """Of the bands that carry something, shaped (groups, 4)."""
        side = np.arange(1, 2 * self.groups + 1)
        return (self.width * np.concatenate([-side[::-1], side])).reshape(-1, 4)

    @cached_property
    def bins(self) -> Indices:
        """The bins of every band, a row each. The empty one comes last."""
        middles = np.append(self.middles, 0)
        return (middles[:, None] + np.arange(self.width) - self.width // 2) % self.window

    def shares(self, signal: Array) -> Array:
        """Each band's share of a sender's power, for coordinates between -1 and 1."""
        return (1 + SIGNS * signal[self.coordinates, None]) / (4 * self.groups)


@dataclass(frozen=True)
class Link:
    """What all radios of a fleet must share."""

    plan: BandPlan
    span: float
    """Metres from the origin, along each axis, that the link can carry."""
    dead_band: float
    windows_per_round: int
