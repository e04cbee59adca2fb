"""The other robots, as their own poses and the channel's roll call show them."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.errors import listing
from consensus_ros.model.arrays import Array, Indices, Mask, chosen
from consensus_ros.model.batching import along
from consensus_ros.model.status import RobotStatus
from consensus_ros.motion.settings import Motion
from consensus_ros.motion.sources.source import Reasons, Source
from consensus_ros.world.neighbours import nearest_neighbours
from consensus_ros.world.obstacles import FAR, Obstacles, merge
from consensus_ros.world.plane import Points

_USUAL_POSE_AGE = 0.1
"""Seconds. The barrier's reaction time allows for a pose this old."""
_PROBATION = 3.0
"""Seconds for which a robot that was distrusted keeps its room. It rejoins to try its pose out."""


class Neighbours(Source):
    """Its arrays hold the whole fleet, shaped (trials, robots), of which it serves the `own`."""

    per_trial = along(
        0, "_positions", "_seen_at", "_statuses", "_called_positions", "_starts", "_distrusted_at"
    )

    def __init__(
        self,
        motion: Motion,
        timeout: float,
        names: Sequence[str],
        starts: Points,
        own: slice,
        may_be_unheard: bool = False,
    ) -> None:
        """If robots `may_be_unheard`, there may be no network, and then no pose is awaited."""
        super().__init__(timeout, "it gets no pose from {}, which may be moving")
        self._motion, self._names, self._own = motion, names, own
        self._may_be_unheard = may_be_unheard
        self._starts, self._positions = starts, np.full(starts.shape, FAR, dtype=complex)
        self._seen_at = np.full(starts.shape, np.nan)
        self._statuses: Indices = np.full(starts.shape, RobotStatus.MEMBER)
        self._distrusted_at = np.full(starts.shape, -np.inf)
        self._called_positions = np.full_like(starts, FAR) if may_be_unheard else starts
        self.members = 0
        """How many robots take part, by the channel's beacon."""

    def on_poses(self, stamp: float, robots: Mask | tuple[int, int], positions: Points) -> None:
        """`robots` picks those from the fleet's arrays whose `positions` these are."""
        self._positions[robots], self._seen_at[robots] = positions, stamp

    def on_roll_call(self, statuses: Indices, positions: Points) -> None:
        """The channel's word on each robot, and where it was last trusted."""
        self._statuses, self._called_positions = statuses, positions

    def forget_roll_call(self) -> None:
        self._statuses = np.where(self._is_distrusted, self._statuses, RobotStatus.MEMBER)

    def objections(self, now: float, robots: int) -> Reasons:
        """Two robots can both hear the channel and still not have found each other."""
        fresh = self._is_fresh(now)
        if self._may_be_unheard or fresh.all():
            return {}
        members = self._statuses == RobotStatus.MEMBER
        # Until a roll call fits the beacon's count, anyone may be moving.
        unseen = ~fresh & (members | (members.sum(axis=1, keepdims=True) < self.members))
        reasons, own = {}, range(len(self._names))[self._own]
        for trial in chosen(unseen.any(axis=1)):
            for place, robot in enumerate(own):
                if others := [self._names[r] for r in chosen(unseen[trial]) if r != robot]:
                    reasons[trial * len(own) + place] = self._when_stale.format(listing(others))
        return reasons

    def misses_someone(self, now: float) -> Mask:
        """Which of the `own` robots lack a fresh and trusted pose of some other one."""
        missing = ~self._is_fresh(now) | self._is_distrusted
        others = missing.sum(axis=1, keepdims=True) - missing[:, self._own]
        return np.ravel(others > 0)

    def obstacles(self, now: float, positions: Points) -> Obstacles:
        """A robot that is silent or distrusted also stands where the channel last saw it."""
        motion, is_lost = self._motion, ~self._is_fresh(now) | self._is_distrusted
        fleet = np.where(is_lost, self._called_positions, self._positions)
        fleet[:, self._own] = positions.reshape(len(fleet), -1)
        nearest = nearest_neighbours(fleet).reshape(*fleet.shape, -1)[:, self._own]
        nearest = nearest.reshape(len(positions), -1)
        # A robot that has gone quiet may have driven on until its own time-out stopped it.
        most = motion.max_speed * (self.timeout + motion.latency) + motion.braking_distance
        room: Array | float = 0.0
        if (quiet := now - self._seen_at - _USUAL_POSE_AGE > 0).any():
            share = np.minimum((now - self._seen_at - _USUAL_POSE_AGE) / self.timeout, 1)
            room = np.where(quiet, share * most, 0).ravel()[nearest]
        self._distrusted_at[self._is_distrusted] = now
        if (on_probation := (now - self._distrusted_at < _PROBATION) & ~is_lost).any():
            room = np.where(on_probation.ravel()[nearest], motion.room_when_distrusted, room)
        parts = [self._in_range(self._positions.ravel()[nearest] - positions[:, None], room)]
        if is_lost.any():
            offsets = np.where(is_lost, self._called_positions, FAR).ravel()[nearest]
            # One that never left its start needs no room to have driven on.
            has_driven = self._called_positions != self._starts
            room = np.where(self._is_distrusted, motion.room_when_distrusted, most * has_driven)
            parts.append(self._in_range(offsets - positions[:, None], room.ravel()[nearest]))
        return merge(parts)

    def _is_fresh(self, now: float) -> Mask:
        return now - self._seen_at <= self.timeout

    @property
    def _is_distrusted(self) -> Mask:
        return np.asarray(self._statuses == RobotStatus.DISTRUSTED)

    def _in_range(self, offsets: Points, room: Array | float) -> Obstacles:
        near = np.abs(offsets) <= self._motion.sensing_range + room
        return Obstacles(np.where(near, offsets, FAR), self._motion.radius + room)
