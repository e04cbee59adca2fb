"""Where a shape does not fit, robots follow the trail of their references, one behind the other."""

import math

import numpy as np

from consensus_ros.scenario.types import Scenario
from consensus_ros.scenario.wiring import room_for_turrets
from consensus_ros.world.plane import Points

DIRECTION_STEP = math.pi / 4
"""A shape that does not turn files along a multiple of this, so that all round to the same."""
_TRAIL_STEP = 0.05


def file_spacing(scenario: Scenario) -> float:
    """Far enough apart that nobody brakes or steps aside for the robot in front."""
    motion, speed = scenario.motion, scenario.route.speed
    if not motion.drives:
        return 1.0
    braking = motion.barrier_gap + 2 * (motion.stopping_distance(speed) + speed * motion.latency)
    return 2 * motion.radius + max(braking, motion.yielding_gap) + room_for_turrets(scenario)


def place_in_file(places: Points, robot: int, direction: float) -> tuple[int, float]:
    """A robot's rank, with the foremost first, and how far ahead of the centre it stands."""
    ahead = np.round((places * np.exp(-1j * direction)).real, 6)
    return int((ahead > ahead[robot]).sum() + (ahead[:robot] == ahead[robot]).sum()), ahead[robot]


class Trail:
    """The way that one robot's reference has come since the call for single file."""

    def __init__(self, centre: complex, place: complex) -> None:
        """The robot waits at `place` until its turn comes."""
        self._points, self._lengths, self._waiting_place = [centre], [0.0], place

    def place(self, centre: complex, behind: float, joins_at: float) -> tuple[complex, complex]:
        """The point so far `behind` the centre, and its direction, once that is past `joins_at`."""
        step = abs(centre - self._points[-1])
        length = self._lengths[-1] + step
        points, lengths = [*self._points, centre], [*self._lengths, length]
        if step >= _TRAIL_STEP:
            needed = math.ceil(behind / _TRAIL_STEP) + 2
            self._points, self._lengths = points[-needed:], lengths[-needed:]
        if length - behind <= max(joins_at, 0):
            return self._waiting_place, 0j
        before, point = np.interp([length - behind - _TRAIL_STEP, length - behind], lengths, points)
        return complex(point), complex((point - before) / max(abs(point - before), 1e-9))
