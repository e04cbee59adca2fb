"""Which robots are near each other."""

from functools import cache

import numpy as np

from consensus_ros.model.arrays import Indices
from consensus_ros.world.plane import Points, as_rows

_MOST_NEIGHBOURS = 18
"""Two full rings of discs around a robot. Any further robot is hidden behind them."""


def nearest_neighbours(positions: Points) -> Indices:
    """For positions shaped (trials, robots), the flat indices of each robot's nearest others."""
    trials, size = positions.shape
    if size <= _MOST_NEIGHBOURS + 2:
        return _all_others(trials, size)
    from scipy.spatial import cKDTree

    nearest = [
        cKDTree(rows).query(rows, _MOST_NEIGHBOURS + 1)[1][:, 1:] + trial * size
        for trial, rows in enumerate(as_rows(positions))
    ]
    return np.concatenate(nearest)


@cache
def _all_others(trials: int, size: int) -> Indices:
    others = (np.arange(size)[:, None] + np.arange(1, size)) % size
    return (others + size * np.arange(trials)[:, None, None]).reshape(-1, size - 1)
