"""What a robot senses around itself. Nothing here comes from the consensus channel."""

from dataclasses import dataclass

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.motion.kinematics import rotate

_FAR = 1e6
_MOST_NEIGHBOURS = 18
"""Two full rings of discs around a robot. Any further robot is hidden behind them."""


@dataclass(frozen=True, eq=False)
class Obstacles:
    """Discs around each robot."""

    offsets: Array
    """From the robot to each centre, along the world's axes: (robots, obstacles, 2)."""
    radii: Array | float


def nearby_robots(positions: Array, radius: float, sensing_range: float) -> Obstacles:
    """For every robot, the others within range. Unused entries hold a disc that is far away."""
    from scipy.spatial import cKDTree

    count = min(len(positions), _MOST_NEIGHBOURS + 1)
    _, nearest = cKDTree(positions).query(positions, count, distance_upper_bound=sensing_range)
    padded = np.vstack([positions, positions.max(axis=0) + _FAR])
    return Obstacles(padded[nearest[:, 1:]] - positions[:, None], radius)


def scan_points(
    sensor: Array, ranges: Array, angles: Array, valid: tuple[float, float], sensing_range: float
) -> Array:
    """The world positions of a laser scan's returns, for a scanner at the pose `sensor`.

    Following REP 117, -inf is something too close to measure. Other readings outside `valid`, such
    as the zeros that some drivers send for no return, are left out.
    """
    nearest = max(valid[0], 1e-3)
    ranges = np.where(np.isneginf(ranges), nearest, ranges)
    hit = (ranges >= nearest) & (ranges < valid[1]) & (ranges <= sensing_range)
    rays = np.column_stack([ranges[hit], np.zeros(hit.sum())])
    return sensor[:2] + rotate(rays, angles[hit] + sensor[2])
