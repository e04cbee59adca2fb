"""Whether robots that drive are still getting closer to each other."""

import math

import numpy as np

from consensus_ros.model.arrays import Array, Mask, known

SETTLING_TIME = 3.0
"""Seconds without progress after which a crowd has settled."""
_PROGRESS, _PROGRESS_SHARE = 0.01, 0.02
"""The swarm must shrink by this many metres, or by this share, for that to count."""
_PATCH = 0.25  # m


class Progress:
    def __init__(self, period: float) -> None:
        self._period = period
        self._smallest_radius = math.inf
        self._round = self._last_progress = 0
        self._present: Mask | None = None
        self._radius = 0.0
        self._last_seen: Array | int = 0
        self._ground: set[tuple[int, float, float]] = set()
        """The patches on which each robot has been since its task began."""

    @property
    def idle_seconds(self) -> float:
        return (self._round - self._last_progress) * self._period

    def start_over(self) -> None:
        """The robots have been given a new task, or put somewhere else."""
        self._smallest_radius, self._last_progress = math.inf, self._round
        self._ground = set()

    def observe(self, round_: int, centres: Array) -> None:
        """`centres` are the positions less offsets, and NaN for absent robots."""
        self._round, present = round_, known(centres)
        radius = _rms_radius(centres[present])
        if self._present is not None and np.count_nonzero(self._present != present):
            # The swarm's size changes as robots leave and return, and that is not their progress.
            self._smallest_radius += radius - self._radius
            away = (round_ - np.where(present, self._last_seen, round_).min()) * self._period
            if away > SETTLING_TIME:
                self.start_over()
        self._present, self._radius = present, radius
        self._last_seen = np.where(present, round_, self._last_seen)
        if radius < self._smallest_radius - min(_PROGRESS, _PROGRESS_SHARE * radius):
            self._smallest_radius, self._last_progress = radius, round_

    def observe_detours(self, positions: Array) -> None:
        """The way round a wall first leads away from the others, so new ground counts too."""
        patches = np.floor(positions / _PATCH).tolist()
        reached = {(robot, x, y) for robot, (x, y) in enumerate(patches) if not math.isnan(x)}
        if not reached <= self._ground:
            self._ground |= reached
            self._last_progress = self._round


def _rms_radius(centres: Array) -> float:
    """The root-mean-square distance from their mean."""
    if not len(centres):
        return 0.0
    deviations = (centres - centres.sum(axis=0) / len(centres)).ravel()
    return math.sqrt(deviations @ deviations / len(centres))
