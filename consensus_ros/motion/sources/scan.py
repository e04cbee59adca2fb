"""One sweep of a laser scanner, and what its geometry alone tells."""

from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array, Mask
from consensus_ros.motion.kinematics import Pose
from consensus_ros.world.plane import Points, unit

SECTORS = 72
"""A scan is reduced to so many in a full turn. More would cost time, and show nothing new."""
_SECTORS_TO_EACH_SIDE, _SHARE_IN_VIEW = 5, 0.7
"""A direction is in view if most within 25° of it is. So the shadow of a post does no harm."""
_WIDTH_OF_A_LONE_RAY = np.radians(60)
_LARGEST_STEP_ON_A_SURFACE = 0.08
"""Metres between two returns. It is less than from a robot's turret to a wall beside it."""


class Scan(NamedTuple):
    ranges: Array
    """A row per robot."""
    angles: Array
    """Evenly spaced, and counterclockwise in the scanner's frame."""
    range_min: float
    range_max: float
    duration: float = 0.0
    """Seconds from the first ray to the last."""

    @property
    def spacing(self) -> float:
        """From one ray to the next; negative if they go clockwise."""
        spacing = float(self.angles[1] - self.angles[0]) if len(self.angles) > 1 else 0.0
        return spacing or _WIDTH_OF_A_LONE_RAY

    def points(self, scanner: Pose, sensing_range: float) -> Points:
        """Where the returns are, and NaN for a ray that has none.

        Following REP 117, -inf is something too close to measure. Other readings outside the
        scanner's limits are left out: drivers send +inf, NaN or zero where nothing is in view.
        """
        nearest = max(self.range_min, 1e-3)
        ranges = np.where(np.isneginf(self.ranges), nearest, self.ranges)
        hit = (ranges >= nearest) & (ranges < self.range_max) & (ranges <= sensing_range)
        rays = unit(self.angles + scanner.yaw[:, None])
        return scanner.position[:, None] + np.where(hit, ranges, np.nan) * rays

    def view(self, scanner_yaw: float, shadowed: Mask) -> Mask:
        """Which of the `SECTORS` about each robot are in view, given the rays that are not."""
        width = abs(self.spacing)
        bearings = np.arange(SECTORS) * (2 * np.pi / SECTORS) - scanner_yaw - self.angles[0]
        rays = ((bearings * np.sign(self.spacing) + width / 2) % (2 * np.pi) // width).astype(int)
        last = len(self.angles) - 1
        seen = (rays <= last) & ~shadowed[:, rays.clip(max=last)]
        around = np.arange(-_SECTORS_TO_EACH_SIDE, _SECTORS_TO_EACH_SIDE + 1)
        windows = (np.arange(SECTORS)[:, None] + around) % SECTORS
        return seen[:, windows].mean(axis=2) >= _SHARE_IN_VIEW


def surface_widths(points: Points) -> Array:
    """For each return, how wide the unbroken surface is that it lies on."""
    begins = np.ones(points.shape, dtype=bool)
    begins[:, 1:] = ~(np.abs(np.diff(points, axis=1)) <= _LARGEST_STEP_ON_A_SURFACE)
    firsts, surface = np.flatnonzero(begins), begins.cumsum() - 1
    from_the_first = np.abs(points.ravel() - points.ravel()[firsts][surface])
    return np.maximum.reduceat(from_the_first, firsts)[surface].reshape(points.shape)
