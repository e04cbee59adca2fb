"""A leader that sends a reference. It also turns the formation, and calls for single file."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from consensus_ros.agent.leader import Leader
from consensus_ros.agent.route import Pace
from consensus_ros.agent.single_file import DIRECTION_STEP, file_spacing
from consensus_ros.model.arrays import Array
from consensus_ros.model.reference import Cue
from consensus_ros.scenario import itinerary
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.world.plane import Points, as_points, as_rows, unit
from consensus_ros.world.planner import PATH_STEP, lengths_along, points_along

_FORMED_BODIES = 0.25
"""Metres. Bodies this near their places are good enough to set out with."""
_LAG_TO_SLOW_DOWN, _LAG_TO_STOP = 1.0, 2.6
"""In spacings of the file. A robot must be able to go round something while the others go on."""
_CATCHING_UP = 0.3
"""Of their top speed. Robots that leave the file are far behind, and should gain this fast."""
_LOOK_AHEAD = 0.5
"""Metres. The formation points at its route this far on, and files if it would not fit by then."""
_OPEN_STRETCH = 2.5
"""Metres in which the shape must fit, for it to be worth forming again."""
_TURN_TO_SLOW_DOWN, _TURN_TO_STOP = math.radians(3), math.radians(45)
_SHARE_OF_TOP_SPEED = 0.85
"""For travel and turn together, at the outermost robot. The rest is for catching up."""
_FASTEST_TURN, _TURN_RAMP_TIME = 0.3, 4.0  # rad/s, s
_SLOWEST_TRAVEL = 0.02
"""Metres a second, below which a driven leader has no direction."""


class Guidance(NamedTuple):
    """Each has the centre's coordinates, and then all the cues."""

    values: Array
    rates: Array
    announced_rates: Array


class Guide:
    def __init__(self, swarm: Swarm, robot: int, leader: Leader) -> None:
        self._swarm, self._scenario, self._robot = swarm, swarm.scenario, robot
        self._leader, self._route = leader, leader.route
        self._spacing = file_spacing(swarm.scenario)
        self._headings: deque[float] = deque()
        """From the heading of now to the latest that is planned, as the route has its points."""
        self._turn_rate = 0.0
        self._in_file = False
        self._excused_lag = 0.0
        self._driven_direction: float | None = None

    def step(
        self, round_: int, body: Array, centre: Array, lag: Array, body_lag: float, offsets: Array
    ) -> Guidance:
        """`lag` is that of the others' references, and `body_lag` the largest that it knows of."""
        scenario, shapes_the_way = self._scenario, self._scenario.cues > Cue.HEADING
        places = (
            itinerary.footprint(self._swarm, offsets) if shapes_the_way else np.zeros(0, complex)
        )
        if scenario.route.driven:
            heading = self._headings[0] if self._headings else 0.0
            own = places[self._robot] * np.exp(1j * heading) if scenario.turns else None
            centre = body - (offsets[self._robot] if own is None else as_rows(own))
        elif not self._headings:
            centre = self._set_out(round_, centre, places)
        if not self._headings:
            self._headings.extend([0.0] * (self._route.notice + 1))
        self._leader.plan(round_, centre)
        gained = _CATCHING_UP * scenario.motion.max_speed * scenario.period
        self._excused_lag = max(self._excused_lag - gained, 0)
        share = _share(
            (body_lag - self._excused_lag) / self._spacing, _LAG_TO_SLOW_DOWN, _LAG_TO_STOP
        )
        heading = self._headings[-1]
        if shapes_the_way:
            heading, may_travel = self._steer_the_shape(centre, offsets, places)
            share = min(share, may_travel)
        pace = Pace(share, max(body_lag - _FORMED_BODIES, 0))
        point, velocity, announced = self._leader.step(round_, centre, lag, pace)
        if scenario.route.driven and scenario.turns:
            self._note_driven_direction(announced, places)
        self._headings.append(heading)
        before = self._headings.popleft()
        turn_rate = (self._headings[0] - before) / scenario.period
        return Guidance(
            np.r_[centre if point is None else point, 0, self._headings[0], self._in_file],
            np.r_[velocity, 0, turn_rate, 0],
            np.r_[announced, 0, self._turn_rate, 0],
        )

    def _set_out(self, round_: int, centre: Array, places: Points) -> Array:
        """Choose where the formation forms, and have it point along its way from the start."""
        scenario, heading = self._scenario, 0.0
        if not len(places):
            return centre
        spot = complex(*centre)
        for _ in range(2):  # The spot depends on the heading, and the way on the spot.
            if scenario.turns and scenario.route.waypoints and round_ == 0:
                start = [spot.real, spot.imag]
                (leg,) = itinerary.legs(self._swarm, start, scenario.route.waypoints[:1])
                heading = _directions(as_points(leg), np.zeros(1), 0.0)[0]
            found = itinerary.nearest_spot(self._swarm, spot, places * np.exp(1j * heading))
            spot = spot if found is None else found
        self._headings.extend([heading] * (self._route.notice + 1))
        return np.array([spot.real, spot.imag])

    def _steer_the_shape(
        self, centre: Array, offsets: Array, places: Points
    ) -> tuple[float, float]:
        """The next heading, and the share of its speed at which the route may go on meanwhile."""
        heading, route = self._headings[-1], self._route
        here = centre if route.planned is None else route.planned
        way = as_points([here, *route.points_within(_OPEN_STRETCH + _LOOK_AHEAD)])
        was_in_file, wanted = self._in_file, self._wanted_heading(way, offsets)
        self._in_file = route.is_under_way and self._is_too_tight(way, places)
        if was_in_file and not self._in_file:
            self._excused_lag = (len(places) - 1) * self._spacing
        if not self._scenario.turns:
            # The heading then only tells the robots in which order to file.
            if self._in_file and not was_in_file:
                self._jump_to(round(wanted / DIRECTION_STEP) * DIRECTION_STEP)
            return self._headings[-1], 1.0
        error = math.remainder(wanted - heading, math.tau)
        if self._in_file or was_in_file:
            self._jump_to(heading + error)
            return heading + error, 1.0
        if route.is_under_way or not len(way) > 1:
            heading += self._turn(error, float(np.abs(places).max()))
        return heading, _share(abs(error), _TURN_TO_SLOW_DOWN, _TURN_TO_STOP)

    def _wanted_heading(self, way: Points, offsets: Array) -> float:
        heading, leader = self._headings[-1], self._leader
        if self._driven_direction is not None:
            return self._driven_direction
        if len(way) > 1:
            return float(_directions(way, np.zeros(1), heading)[0])
        if leader.goal is None or not self._scenario.turns:
            return heading
        if leader.goal_yaw is None:
            fitting = itinerary.heading_that_fits(self._swarm, leader.goal, offsets, self._course)
            leader.goal_yaw = self._course if fitting is None else fitting
        return leader.goal_yaw

    @property
    def _course(self) -> float:
        direction = self._route.last_direction
        return self._headings[-1] if direction is None else math.atan2(direction[1], direction[0])

    def _is_too_tight(self, way: Points, places: Points) -> bool:
        floor, turns = self._scenario.floor, self._scenario.turns
        if floor is None or self._scenario.cues <= Cue.IN_FILE or len(way) < 2:
            return False
        lengths = np.arange(0, _OPEN_STRETCH if self._in_file else _LOOK_AHEAD, PATH_STEP)
        headings = _directions(way, lengths, self._headings[-1]) * turns
        if turns and not self._in_file:
            headings[0] = self._headings[-1]
        turned = unit(headings)[:, None] * places
        clearance = self._scenario.motion.roomy_clearance
        return not floor.fits(points_along(way, lengths), turned, clearance).all()

    def _turn(self, error: float, radius: float) -> float:
        """This round's angle: with ramps, and slowly enough for the outermost robot."""
        motion, period = self._scenario.motion, self._scenario.period
        top_speed = _SHARE_OF_TOP_SPEED * motion.max_speed if motion.drives else math.inf
        on_the_spot = min(top_speed / max(radius, 1e-3), _FASTEST_TURN)
        fastest = on_the_spot * max(1 - self._route.speed / top_speed, 0.2)
        change = on_the_spot / _TURN_RAMP_TIME * period
        stoppable = min(math.sqrt(change * abs(error) / period), abs(error) / (2 * period))
        wanted = math.copysign(min(fastest, stoppable), error)
        self._turn_rate += min(max(wanted - self._turn_rate, -change), change)
        return self._turn_rate * period

    def _jump_to(self, heading: float) -> None:
        self._headings, self._turn_rate = deque([heading] * len(self._headings)), 0.0

    def _note_driven_direction(self, centre_velocity: Array, places: Points) -> None:
        swing = 1j * self._turn_rate * places[self._robot] * np.exp(1j * self._headings[0])
        if abs(velocity := complex(*centre_velocity) + swing) > _SLOWEST_TRAVEL:
            self._driven_direction = float(np.angle(velocity))


def _share(value: float, to_slow_down: float, to_stop: float) -> float:
    return min(max((to_stop - value) / (to_stop - to_slow_down), 0), 1)


def _directions(way: Points, lengths: Array, otherwise: float) -> Array:
    """From the points at these distances along a way to those a look ahead of them."""
    lengths = np.minimum(lengths, lengths_along(way)[-1] - PATH_STEP)
    steps = points_along(way, lengths + _LOOK_AHEAD) - points_along(way, lengths)
    return np.where(np.abs(steps) > 1e-9, np.angle(steps), otherwise)
