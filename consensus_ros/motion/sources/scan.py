"""A laser scanner's returns, as obstacles."""

from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.model.batching import along
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.settings import Motion
from consensus_ros.motion.sources.source import Source
from consensus_ros.world.obstacles import FAR, Obstacles
from consensus_ros.world.plane import Points, unit


class Scan(NamedTuple):
    ranges: Array
    """A row per robot."""
    angles: Array
    """Counterclockwise, in the scanner's frame."""
    range_min: float
    range_max: float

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


class Scanner(Source):
    """Keeps the last scan in the world frame, so that it stays true while the robot moves."""

    per_trial = along(0, "_points")

    def __init__(self, motion: Motion, timeout: float, mount: Pose, topic: str) -> None:
        super().__init__(timeout, f"its scan on {topic} is stale or missing")
        self._motion, self._mount = motion, mount
        self._points: Points | None = None

    def on_scan(self, now: float, scan: Scan, pose: Pose) -> None:
        points = scan.points(pose.then(self._mount), self._motion.sensing_range)
        # Returns from well inside the robot's own disc are its own posts and cables.
        is_other = np.abs(points - pose.position[:, None]) > 0.8 * self._motion.radius
        self._points, self.stamp = np.where(is_other, points, FAR), now

    def obstacles(self, now: float, positions: Points) -> Obstacles:
        assert self._points is not None
        return Obstacles(self._points - positions[:, None], 0.0)
