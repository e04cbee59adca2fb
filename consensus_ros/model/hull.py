"""The distance from a convex hull, which is what several leaders bring their followers into."""

import numpy as np

from consensus_ros.model.arrays import Array

_WEIGHT_OF_THE_SUM = 1e4


def distance_from_hull(points: Array, corners: Array) -> float:
    """Of the point that is farthest outside."""
    from scipy.optimize import nnls

    middle = corners.mean(axis=0)
    scale = max(float(np.abs(corners - middle).max()), 1e-9)
    # Non-negative least squares, with a heavy last row that makes the weights sum to 1.
    system = np.vstack([(corners - middle).T / scale, np.full(len(corners), _WEIGHT_OF_THE_SUM)])
    farthest = 0.0
    for point in points - middle:
        weights = nnls(system, np.append(point / scale, _WEIGHT_OF_THE_SUM))[0]
        nearest = weights @ (corners - middle) / weights.sum()
        farthest = max(farthest, float(np.linalg.norm(point - nearest)))
    return farthest
