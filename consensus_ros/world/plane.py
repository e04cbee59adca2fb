"""Points and vectors in the plane. Each is a complex number, x + iy, so a turn is a product."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from consensus_ros.model.arrays import Array, Indices

Points = NDArray[np.complex128]


def wrap(angles: Array) -> Array:
    """The same directions, in [-π, π)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def unit(angles: Array) -> Points:
    return np.exp(1j * angles)


def sector_of(angles: Array, sectors: int) -> Indices:
    """For equal sectors of a full turn, of which the first is centred on zero."""
    return np.rint(angles * (sectors / (2 * np.pi))).astype(int) % sectors


def dot(one: Points, other: Points) -> Array:
    return one.real * other.real + one.imag * other.imag


def as_points(rows: ArrayLike) -> Points:
    """From x and y along the last axis."""
    rows = np.asarray(rows, dtype=float)
    return rows[..., 0] + 1j * rows[..., 1]


def as_rows(points: Points) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def shorten(vectors: Points, longest: Array | float) -> Points:
    """The same directions, and no longer than `longest`."""
    return vectors * np.minimum(1, longest / np.maximum(np.abs(vectors), 1e-12))
