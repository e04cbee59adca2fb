"""A robot's scans as a source: dated, freed of its own body, and placed where it stood then."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array, Mask, chosen
from consensus_ros.model.batching import along
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.localisation import Localisation
from consensus_ros.motion.sender_clock import SenderClock, age_by
from consensus_ros.motion.settings import Motion
from consensus_ros.motion.sources.own_body import OwnBody
from consensus_ros.motion.sources.scan import SECTORS, Scan, surface_widths
from consensus_ros.motion.sources.source import Reasons, Source
from consensus_ros.world.obstacles import FAR, Obstacles
from consensus_ros.world.plane import Points, dot, sector_of, unit

_ALMOST_TOUCHING = 0.02
"""Metres beyond the radius. The steering keeps more, so what is this near was not driven up to."""
_SIDES = ("ahead of it", "on its left", "behind it", "on its right")


class Sight(NamedTuple):
    """What the last scan means for each robot, where it is now."""

    obstacles: Obstacles
    view: Mask
    """The sectors that the scan covered, counted from `yaw`."""
    yaw: Array
    may_turn: Mask

    def covers(self, directions: Points) -> Mask:
        sectors = sector_of(np.angle(directions) - self.yaw, SECTORS)
        return self.view[np.arange(len(sectors)), sectors]


class Scanner(Source):
    """Keeps the nearest return of each sector, in the robot's frame at the time of its ray."""

    per_trial = along(0, "_own_body", "_points", "_radii", "_view", "_nearest")

    def __init__(self, motion: Motion, count: int, timeout: float, mount: Pose, topic: str) -> None:
        super().__init__(timeout, f"its scan on {topic} is stale or missing")
        self._motion, self._mount, self._topic = motion, mount, topic
        self._own_body, self.clock = OwnBody(motion, count), SenderClock()
        self.learns_its_body = True
        self._arrived_at = -math.inf
        self._times = np.zeros(0)
        self._points, self._radii = np.zeros((count, 0), complex), np.zeros((count, 0))
        self._view = np.ones((count, SECTORS), dtype=bool)
        self._nearest = np.full(count, FAR, dtype=complex)

    def is_stale(self, now: float) -> bool:
        """A slow scanner's last scan ages between two, so delay and silence are limited apart."""
        return now - self._arrived_at > self.timeout or self._arrived_at - self.stamp > self.timeout

    def objections(self, now: float, robots: int) -> Reasons:
        if self.is_stale(now) and now - self._arrived_at <= self.timeout:
            reason = (
                f"its scan on {self._topic} comes over {self.timeout:g} s after its stamp; check "
                "the network and the scanner's load, and that its clock is the base's"
            )
            return dict.fromkeys(range(robots), reason)
        return super().objections(now, robots)

    @property
    def hindrances(self) -> Reasons:
        """What may keep a robot from getting anywhere, although its scans are sound."""
        blind = "its scanner does not cover the way ahead; check motion.base.scan_mount"
        reasons = dict.fromkeys(chosen(~self._view[:, 0]), blind)
        for robot in chosen(np.abs(self._nearest) < self._motion.radius + _ALMOST_TOUCHING):
            side = _SIDES[sector_of(np.angle(self._nearest), len(_SIDES))[robot]]
            reasons[robot] = (
                f"its scanner sees something right {side}; move that away, or if it is a part of "
                "the robot, raise motion.radius, also by 1 mm for a preset, to have it learned"
            )
        return reasons

    def on_scan(
        self, now: float, stamp: float, scan: Scan, clocks: Iterable[float | None], doubts: Mask
    ) -> None:
        """`clocks` are what those show now that may have made the stamp, the likeliest first.

        A robot that `doubts` where the others are takes any narrow thing for one's turret.
        """
        # By a clock of its own, a scanner can be seen to fall behind, but not to be always late.
        began = min(self.clock.time_of(stamp, now), now - age_by(clocks, stamp))
        ended = min(began + scan.duration, now)  # Some drivers stamp the last ray.
        self._arrived_at = now
        if ended < self.stamp:
            return
        self.stamp = ended
        points = scan.points(self._mount, self._motion.sensing_range)
        if self.learns_its_body:
            self._own_body.learn(points)
        is_own = self._own_body.claims(points)
        self._view = scan.view(self._mount.yaw[0], is_own)
        points = np.where(is_own, np.nan, points)
        radii = self._room_to_stay_in_sight(scan) + self._unseen_body(points, doubts)
        self._keep_nearest(scan, np.where(np.isnan(points), FAR, points), np.nan_to_num(radii))

    def sight(self, localisation: Localisation) -> Sight:
        positions, yaws = localisation.poses_at(self._times)
        offsets = (positions - localisation.pose.position).T + unit(yaws.T) * self._points
        return Sight(Obstacles(offsets, self._radii), self._view, yaws[-1], self.may_turn)

    @property
    def may_turn(self) -> Mask:
        """A robot with corners would swing them into what lies within its radius."""
        outline = self._motion.outline
        is_round = outline is None or outline.is_round
        return is_round | (np.abs(self._nearest) >= self._motion.radius)

    def _room_to_stay_in_sight(self, scan: Scan) -> Array:
        """For each ray. What comes nearer than a scanner's minimum range vanishes."""
        position, yaw = self._mount
        blind_up_to = scan.range_min + dot(position, unit(yaw + scan.angles))
        return np.maximum(blind_up_to - self._motion.radius, 0)

    def _unseen_body(self, points: Points, doubts: Mask) -> Array:
        """How far a robot may reach beyond each return: the narrower it is, the farther."""
        if not doubts.any():
            return np.zeros(points.shape)
        reach = self._motion.reach_beyond_turret(self._mount.position[0])
        return np.maximum(reach - surface_widths(points) / 2, 0) * doubts[:, None]

    def _keep_nearest(self, scan: Scan, points: Points, radii: Array) -> None:
        count, robots = len(scan.angles), np.arange(len(points))
        per_sector = min(max(round(2 * np.pi / SECTORS / abs(scan.spacing)), 1), count)
        sectors = np.arange(0, count, per_sector)[:, None] + np.arange(per_sector)
        sectors, distances = sectors.clip(max=count - 1), np.abs(points)
        kept = robots[:, None], sectors[:, 0] + (distances - radii)[:, sectors].argmin(axis=2)
        self._points, self._radii = points[kept], radii[kept]
        self._nearest = points[robots, distances.argmin(axis=1)]
        self._times = self.stamp - scan.duration * (1 - sectors.mean(axis=1) / max(count - 1, 1))
