"""Laser scans."""

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.motion.kinematics import Pose
from consensus_ros.world.plane import Points, unit


def scan_points(
    scanner: Pose, ranges: Array, angles: Array, valid: tuple[float, float], sensing_range: float
) -> Points:
    """The world positions of a laser scan's returns.

    Following REP 117, -inf is something too close to measure. Other readings outside `valid` are
    left out: drivers send +inf, NaN or zero where nothing is in view.
    """
    nearest = max(valid[0], 1e-3)
    ranges = np.where(np.isneginf(ranges), nearest, ranges)
    hit = (ranges >= nearest) & (ranges < valid[1]) & (ranges <= sensing_range)
    return scanner.position + ranges[hit] * unit(angles[hit] + scanner.yaw)
