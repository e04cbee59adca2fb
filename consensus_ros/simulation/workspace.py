"""The coordinates in which robots transmit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from consensus_ros.model.arrays import Array

REACH_IN_EXTENTS = 10.0


@dataclass(frozen=True, eq=False)
class Workspace:
    """A robot's signal is its position less its offset and `origin`.

    Noise on Y' is multiplied by the signal, so the origin lies among the robots: a swarm at map
    coordinates then behaves like one at zero.
    """

    origin: Array
    reach: float
    """No coordinate of a sane signal is larger. A setpoint beyond it means divergence."""

    @classmethod
    def around(cls, centres: Array, rule: str) -> Workspace:
        """For robots whose positions less their offsets are `centres`."""
        low, high = centres.min(axis=0), centres.max(axis=0)
        if rule == "naive":
            # This rule's failure depends on the origin, and the paper's is zero.
            return cls(np.zeros_like(low), REACH_IN_EXTENTS * max(float(np.abs(centres).max()), 1))
        return cls((low + high) / 2, REACH_IN_EXTENTS * max(float((high - low).max()), 1))
