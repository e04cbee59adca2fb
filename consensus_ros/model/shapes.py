"""Formation shapes, as one offset per robot, centred on their mean."""

import math

import numpy as np

from consensus_ros.model.arrays import Array

SHAPES = ("line", "circle", "grid", "wedge")


def places(shape: str, count: int, spacing: float) -> Array:
    """Points in the plane, with neighbouring ones `spacing` apart."""
    index = np.arange(count, dtype=float)
    if shape == "line":
        x, y = index, np.zeros(count)
    elif shape == "circle":
        radius = 1 / (2 * math.sin(math.pi / count))
        angles = 2 * np.pi * index / count
        x, y = radius * np.cos(angles), radius * np.sin(angles)
    elif shape == "grid":
        columns = math.ceil(math.sqrt(count))
        x, y = index % columns, index // columns
    elif shape == "wedge":
        # The first robot leads along +x; the others alternate between two arms at a right angle.
        rank = (index + 1) // 2 / math.sqrt(2)
        x, y = -rank, np.where(index % 2, rank, -rank)
    else:
        raise ValueError(f"unknown shape {shape!r}")
    points = spacing * np.column_stack([x, y])
    return points - points.mean(axis=0)


def closest_pair(points: Array) -> tuple[int, int, float]:
    """The two points that are nearest each other, and their distance."""
    from scipy.spatial import cKDTree

    distances, neighbours = cKDTree(points).query(points, k=2)
    first = int(distances[:, 1].argmin())
    second = next(int(other) for other in neighbours[first] if other != first)
    return min(first, second), max(first, second), float(distances[first, 1])


def nearest_assignment(positions: Array, places: Array) -> Array:
    """A place for each position, with the least total squared distance wherever the shape lies."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    costs = cdist(positions - positions.mean(axis=0), places, "sqeuclidean")
    # Every host must settle a tie alike, whichever SciPy it has.
    order = np.arange(len(places))
    costs += 1e-9 * np.sqrt(np.abs(order[:, None] - order) + order[:, None] * order / len(order))
    return places[linear_sum_assignment(costs)[1]]


def huddle(count: int, spacing: float) -> Array:
    """The tightest packing about a first place at zero."""
    side = np.arange(-math.isqrt(count) - 1, math.isqrt(count) + 2)
    lattice = (side[:, None] + side * np.exp(1j * np.pi / 3)).ravel()
    order = np.lexsort((np.round(lattice.real, 6), np.round(np.abs(lattice), 6)))[:count]
    return spacing * np.column_stack([lattice.real, lattice.imag])[order]
