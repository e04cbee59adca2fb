"""Array types, random streams and the few functions of states that every layer uses."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.integer]
Mask = NDArray[np.bool_]


class Stream(IntEnum):
    """Each use of chance has its own stream, so switching one on leaves the others as they were."""

    STARTS = 0
    TOPOLOGY = 1
    FADING = 2
    OUTAGE = 3
    DUPLEX = 4
    NOISE = 5
    YAWS = 6
    BASES = 7
    RADIO = 8

    def of(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([int(self), seed])


def known(states: Array) -> Mask:
    """Which rows hold a value. The row of a robot that is absent is NaN."""
    return ~np.isnan(states[:, 0])


def chosen(mask: NDArray) -> list[int]:
    """The indices at which a row of values is true."""
    return mask.nonzero()[0].tolist()


def widened(positions: Array, width: int) -> Array:
    """Rows of positions as rows of states, with zeros for the rule's memory."""
    states = np.zeros((len(positions), width))
    states[:, : positions.shape[1]] = positions
    return states


def spread(states: Array) -> float:
    """The diagonal of the box around the known states: no two of them are farther apart."""
    sides = np.fmax.reduce(states, axis=0) - np.fmin.reduce(states, axis=0)
    return float(np.sqrt((sides * sides).sum()))


def point_text(point: Iterable[float], decimals: int = 6) -> str:
    zero = f"{0:.{decimals}f}"
    text = ", ".join(f"{value:.{decimals}f}" for value in point)
    return f"({text.replace('-' + zero, zero)})"
