"""Where a shape does not fit, robots follow the trail of their references, one behind the other."""

import math

import numpy as np

from consensus_ros.agent.heading import LOOK_AHEAD, directions_along
from consensus_ros.scenario.types import Scenario
from consensus_ros.scenario.wiring import room_for_turrets
from consensus_ros.world.plane import Points, unit
from consensus_ros.world.planner import PATH_STEP, points_along

OPEN_STRETCH = 2.5
"""Metres in which the shape must fit, for it to be worth forming again."""
_CATCHING_UP, _MEANWHILE = 0.3, 0.5
"""Shares of the top speed: at which robots gain as they leave the file, and left for the route."""
_DIRECTION_STEP = math.pi / 4
_TRAIL_STEP = 0.05


def file_direction(heading: float) -> float:
    """A shape that does not turn files in one of eight directions, which all round alike."""
    return round(heading / _DIRECTION_STEP) * _DIRECTION_STEP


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


class FileCall:
    """A leader's decision whether the robots go in file."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.is_called = scenario, False
        self._length = (len(scenario.names) - 1) * file_spacing(scenario)
        self._metres_until_all_have_joined = 0.0
        self.excused_lag = 0.0
        """Robots that leave the file are far behind their places, and are not held up."""

    @property
    def share_of_speed(self) -> float:
        scenario = self._scenario
        most = _MEANWHILE * scenario.motion.max_speed / scenario.route.speed
        return min(most, 1) if self.excused_lag else 1

    def update(self, way: Points, places: Points, heading: float, speed: float) -> None:
        """Once a round. `way` is the route from here on, which is one point at its end."""
        scenario, was_called = self._scenario, self.is_called
        self._metres_until_all_have_joined -= speed * scenario.period
        gained = _CATCHING_UP * scenario.motion.max_speed * scenario.period
        self.excused_lag = max(self.excused_lag - gained, 0)
        is_forming = was_called and self._metres_until_all_have_joined > 0
        self.is_called = len(way) > 1 and (is_forming or self._is_too_tight(way, places, heading))
        if self.is_called and not was_called:
            self._metres_until_all_have_joined = self._length
        elif was_called and not self.is_called:
            self.excused_lag = self._length

    def _is_too_tight(self, way: Points, places: Points, heading: float) -> bool:
        scenario = self._scenario
        if scenario.floor is None:
            return False
        lengths = np.arange(0, OPEN_STRETCH if self.is_called else LOOK_AHEAD, PATH_STEP)
        headings = np.zeros(len(lengths))
        if scenario.turns:
            headings = np.r_[heading, directions_along(way, lengths[1:], heading)]
        turned, clearance = unit(headings)[:, None] * places, scenario.motion.roomy_clearance
        return not scenario.floor.fits(points_along(way, lengths), turned, clearance).all()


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
