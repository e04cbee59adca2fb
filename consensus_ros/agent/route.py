"""How a leader moves. Points are the formation's centre, as arrays of one to three coordinates."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.model.arrays import Array

_RAMP_TIME = 6.0
"""Seconds from rest to full speed, and back."""
_FORMED, _FORMED_FOR = 0.02, 1.0
"""The route begins once the lag has stayed within these metres for these seconds."""
_FORMING_PATIENCE = 15.0
"""Seconds. It also begins once the lag has got no smaller for this long."""
_LAG_MEMORY = 1.5  # s
_LAG_TO_SLOW_DOWN, _LAG_TO_STOP = 0.05, 0.4  # m
_OWN_LAG_ALLOWED = 0.2  # m
_VELOCITY_SMOOTHING = 0.4  # s


class Step(NamedTuple):
    point: Array
    """Where to be after this round."""
    velocity: Array
    announced_velocity: Array


class Route:
    """A point that moves along waypoints, with ramps, and waits for the formation."""

    def __init__(
        self, waypoints: Sequence[ArrayLike], speed: float, period: float, notice: int
    ) -> None:
        """Each velocity is announced `notice` rounds before it is driven."""
        self._notice = notice
        self._announced: deque[Array] = deque()
        """The points from where the leader should be now to the latest that is planned."""
        self._ahead = [np.asarray(point, dtype=float) for point in waypoints]
        self._top_speed, self._period = speed, period
        self._speed = self._recent_lag = self._calm_for = self._stalled_for = 0.0
        self._smallest_lag = math.inf
        self._under_way = False

    def head_for(self, goal: ArrayLike) -> None:
        """Leave the waypoints for one goal, and start toward it from rest."""
        self._ahead, self._speed = [np.asarray(goal, dtype=float)], 0.0

    def resume(self, start: Array, centre: Array) -> None:
        """After a restart, skip the waypoints before the leg that is nearest."""
        legs = list(pairwise([start, *self._ahead]))
        if legs:
            nearest = min(range(len(legs)), key=lambda leg: _distance_to_leg(centre, *legs[leg]))
            self._ahead = self._ahead[nearest:]

    def advance(self, centre: Array, lag: Array) -> Step | None:
        """None for a leader that just stands.

        `centre` is where the leader is, and `lag` is that less the mean of the neighbours it hears.
        """
        points = self._announced
        if not points:
            if not self._ahead:
                return None
            points.extend([centre] * (self._notice + 1))
        self._under_way = self._under_way or self._has_formed(float(np.linalg.norm(lag)))
        moves = self._ahead and self._under_way
        points.append(self._step(points[-1], points[0] - centre, lag) if moves else points[-1])
        announced, before = (points[-1] - points[-2]) / self._period, points.popleft()
        return Step(points[0], (points[0] - before) / self._period, announced)

    def _has_formed(self, lag: float) -> bool:
        # Neighbours on opposite sides cancel for a moment, so a recent peak counts.
        self._recent_lag = lag = max(lag, self._recent_lag * math.exp(-self._period / _LAG_MEMORY))
        self._calm_for = self._calm_for + self._period if lag <= _FORMED else 0.0
        self._stalled_for += self._period
        if lag < 0.8 * self._smallest_lag:
            self._smallest_lag, self._stalled_for = lag, 0.0
        return self._calm_for >= _FORMED_FOR or self._stalled_for >= _FORMING_PATIENCE

    def _step(self, point: Array, own_lag: Array, lag: Array) -> Array:
        direction = _direction(point, self._ahead[0])
        # Only a lag along the way counts. A robot that is beside its place may be passing an
        # obstacle, which it could not do if the formation stopped.
        behind = max(float(lag @ direction), float(own_lag @ direction) - _OWN_LAG_ALLOWED)
        share = (_LAG_TO_STOP - behind) / (_LAG_TO_STOP - _LAG_TO_SLOW_DOWN)
        wanted = self._top_speed * min(max(share, 0), 1)
        change = self._top_speed / _RAMP_TIME * self._period
        self._speed = min(
            max(wanted, self._speed - change), self._speed + change, self._limit(point)
        )
        travel = self._speed * self._period
        while self._ahead and (left := math.dist(point, self._ahead[0])) <= travel:
            point, travel = self._ahead.pop(0), travel - left
        return point + travel * _direction(point, self._ahead[0]) if self._ahead else point

    def _limit(self, point: Array) -> float:
        """The speed from which it can slow for each corner ahead, and stop at the end."""
        deceleration, limit, distance = self._top_speed / _RAMP_TIME, self._top_speed, 0.0
        for index, corner in enumerate(self._ahead):
            distance += math.dist(point, corner)
            if 2 * deceleration * distance > limit**2:
                break
            beyond = self._ahead[min(index + 1, len(self._ahead) - 1)]
            straightness = max(float(_direction(point, corner) @ _direction(corner, beyond)), 0.0)
            # A slight bend is taken at speed, and one of 45° or more nearly from rest.
            at_corner = self._top_speed * straightness**4
            limit, point = min(limit, math.sqrt(at_corner**2 + 2 * deceleration * distance)), corner
        return max(limit, deceleration * self._period)


class MeasuredVelocity:
    """The velocity of a leader that someone else drives, from its positions."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._last: tuple[int, Array, Array] | None = None

    def update(self, round_: int, position: Array) -> Array:
        velocity = np.zeros_like(position)
        if self._last is not None and round_ > self._last[0]:
            last_round, last_position, velocity = self._last
            seconds = (round_ - last_round) * self._period
            share = min(seconds / _VELOCITY_SMOOTHING, 1)
            velocity = velocity + share * ((position - last_position) / seconds - velocity)
        self._last = round_, position, velocity
        return velocity


def _direction(start: Array, end: Array) -> Array:
    return (end - start) / max(math.dist(start, end), 1e-12)


def _distance_to_leg(point: Array, start: Array, end: Array) -> float:
    direction = _direction(start, end)
    along = np.clip((point - start) @ direction, 0, math.dist(start, end))
    return math.dist(point, start + along * direction)
