"""How a robot reaches a place among parked ones: it comes up close, and they step aside."""

import numpy as np

from consensus_ros.model.arrays import Array, Mask
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.settings import Motion
from consensus_ros.world.obstacles import Obstacles
from consensus_ros.world.plane import Points, shorten

_SHARE_OF_FORMATION_GAP = 0.85
"""A robot makes way only for what is nearer than this, so never for a robot in its place."""
_PUSH = 3.0
"""Metres of stepping aside for each metre by which something is too near."""
_PULL_IN_A_CROWD = 0.05
"""Metres. With more, those at the edge of a crowd would press it too tight for its leader."""
_GAP_ADAPTATION_TIME = 20.0
"""Seconds. A robot stops stepping away from what stays near, such as a wall by its place."""
_DETOUR_UNTIL, _DEMAND_UNTIL = 3.0, 15.0
"""Seconds off its straight course. A robot tries a detour, then demands way, then starts over."""


class Yielding(Batched):
    per_trial = along(-1, "_accepted_gaps", "_seconds_off_course", "_has_right_of_way")

    def __init__(
        self, motion: Motion, formation_gap: float, has_right_of_way: Mask, in_a_crowd: bool
    ) -> None:
        """Robots `in_a_crowd` have no places of their own, so a detour would lead them nowhere."""
        count, self._has_right_of_way = len(has_right_of_way), has_right_of_way
        self._in_a_crowd = in_a_crowd
        self._radius = motion.radius
        self._wanted_gap = min(_SHARE_OF_FORMATION_GAP * formation_gap, motion.yielding_gap)
        self._accepted_gaps = np.full(count, self._wanted_gap)
        self._seconds_off_course = np.zeros(count)

    @property
    def demands_way(self) -> Mask:
        """Who has found no way round, and now drives right up to what blocks it."""
        return (self._seconds_off_course > _DETOUR_UNTIL) | self._in_a_crowd

    def note_courses(self, straight: Mask, duration: Array) -> None:
        seconds = self._seconds_off_course + np.where(straight, -duration, duration)
        # The remainder starts a robot that has demanded way in vain on a new detour.
        self._seconds_off_course = seconds.clip(min=0) % _DEMAND_UNTIL

    def step_aside(self, to_goal: Points, obstacles: Obstacles, duration: Array) -> Points:
        """The way to each robot's goal, once that has been moved away from what is too near."""
        distances = np.abs(obstacles.offsets)
        gaps = distances - obstacles.radii - self._radius
        nearest = gaps.min(axis=1, initial=self._wanted_gap)
        if not self._in_a_crowd:
            self._accepted_gaps += (nearest - self._accepted_gaps) * duration / _GAP_ADAPTATION_TIME
        depths = np.maximum(self._accepted_gaps[:, None] - gaps, 0)
        depths[self._has_right_of_way] = 0
        # The deepest sets the length, so that the many points of a scan weigh as one robot does.
        away = -(depths / np.maximum(distances, 1e-9) * obstacles.offsets).sum(axis=1)
        deepest = depths.max(axis=1, initial=0)
        if self._in_a_crowd:
            to_goal = np.where(deepest > 0, shorten(to_goal, _PULL_IN_A_CROWD), to_goal)
        return to_goal + _PUSH * away * (deepest / np.maximum(depths.sum(axis=1), 1e-9))
