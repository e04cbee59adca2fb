"""The heading that a leader gives its formation."""

import math
from collections import deque

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.scenario.types import Scenario
from consensus_ros.world.plane import Points
from consensus_ros.world.planner import PATH_STEP, lengths_along, points_along

LOOK_AHEAD = 0.5
"""Metres. A formation points at its route this far on."""
_SHARE_OF_TOP_SPEED = 0.85
"""For travel and turn together, at the outermost robot. The rest is for catching up."""
_FASTEST_TURN, _RAMP_TIME = 0.3, 4.0  # rad/s, s


class Heading:
    """Like a route's points, it is planned and announced some rounds before it holds."""

    def __init__(self, scenario: Scenario, notice: int) -> None:
        motion, self._period = scenario.motion, scenario.period
        self._top_speed = _SHARE_OF_TOP_SPEED * motion.max_speed if motion.drives else math.inf
        self._announced = deque([0.0] * (notice + 1))
        self.planned_rate = self.rate = 0.0

    @property
    def now(self) -> float:
        return self._announced[0]

    @property
    def planned(self) -> float:
        return self._announced[-1]

    def error(self, wanted: float) -> float:
        return math.remainder(wanted - self.planned, math.tau)

    def jump_to(self, wanted: float) -> None:
        """For robots that do not stand in their shape, and so need not be led round."""
        self._announced = deque([self.planned + self.error(wanted)] * len(self._announced))
        self.planned_rate = self.rate = 0.0

    def turn_toward(self, wanted: float, radius: float, speed: float) -> None:
        """One round on: with ramps, and slowly enough for a robot so far from the centre."""
        error, period = self.error(wanted), self._period
        on_the_spot = min(self._top_speed / max(radius, 1e-3), _FASTEST_TURN)
        fastest = on_the_spot * max(1 - speed / self._top_speed, 0.2)
        change = on_the_spot / _RAMP_TIME * period
        stoppable = min(math.sqrt(change * abs(error) / period), abs(error) / (2 * period))
        rate = math.copysign(min(fastest, stoppable), error)
        self.planned_rate += min(max(rate - self.planned_rate, -change), change)
        self._announced.append(self.planned + self.planned_rate * period)
        before = self._announced.popleft()
        self.rate = (self.now - before) / period


def directions_along(way: Points, lengths: Array, otherwise: float) -> Array:
    """From the points at these distances along a way to those a look ahead of them."""
    lengths = np.minimum(lengths, lengths_along(way)[-1] - PATH_STEP)
    steps = points_along(way, lengths + LOOK_AHEAD) - points_along(way, lengths)
    return np.where(np.abs(steps) > 1e-9, np.angle(steps), otherwise)
