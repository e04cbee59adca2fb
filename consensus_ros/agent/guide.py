"""A leader that sends a reference. It also turns the formation, and calls for single file."""

import math
from typing import NamedTuple

import numpy as np

from consensus_ros.agent.heading import LOOK_AHEAD, Heading, directions_along
from consensus_ros.agent.leader import Leader
from consensus_ros.agent.route import Pace
from consensus_ros.agent.single_file import OPEN_STRETCH, FileCall, file_direction, file_spacing
from consensus_ros.model.arrays import Array
from consensus_ros.model.reference import Cue, turned
from consensus_ros.scenario import itinerary
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.world.plane import Points, as_points

_FORMED_BODIES = 0.25
"""Metres. Bodies this near their places are good enough to set out with."""
_LAG_TO_SLOW_DOWN, _LAG_TO_STOP = 1.0, 2.6
"""In spacings of the file. A robot must be able to go round something while the others go on."""
_TURN_TO_SLOW_DOWN, _TURN_TO_STOP = math.radians(3), math.radians(45)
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
        self._heading = Heading(swarm.scenario, leader.route.notice)
        self._file = FileCall(swarm.scenario)
        self._offsets: Array | None = None
        self._course = 0.0
        """The direction in which the formation last travelled."""

    def step(
        self, round_: int, body: Array, centre: Array, lag: Array, body_lag: float, offsets: Array
    ) -> Guidance:
        """`lag` is that of the others' references, and `body_lag` the largest that it knows of."""
        scenario, heading = self._scenario, self._heading
        excess = (body_lag - self._file.excused_lag) / file_spacing(scenario)
        share = _share(excess, _LAG_TO_SLOW_DOWN, _LAG_TO_STOP)
        if scenario.route.driven:
            centre = body - turned(offsets, self._turned_by)[self._robot]
        if scenario.sends(Cue.HEADING):
            places = itinerary.footprint(self._swarm, offsets)
            if offsets is not self._offsets and not scenario.route.driven:
                centre = self._where_to_form(round_, body, centre, places)
                self._offsets = offsets
            # The head of a file would meet its tail, perhaps in a door.
            self._leader.may_turn_back = not (self._file.is_called or self._file.excused_lag)
            self._leader.plan(round_, centre)
            share = min(share, self._shape_for_the_way(centre, offsets, places))
        pace = Pace(share, max(body_lag - _FORMED_BODIES, 0))
        point, velocity, announced = self._leader.step(round_, centre, lag, pace)
        if scenario.route.driven and scenario.turns:
            self._note_the_drivers_course(body - centre, announced)
        return Guidance(
            np.r_[centre if point is None else point, 0, heading.now, self._file.is_called],
            np.r_[velocity, 0, heading.rate, 0],
            np.r_[announced, 0, heading.planned_rate, 0],
        )

    @property
    def _turned_by(self) -> float:
        return self._heading.now if self._scenario.turns else 0.0

    def _where_to_form(self, round_: int, body: Array, centre: Array, places: Points) -> Array:
        """At the start, and for each new shape while the formation stands for good."""
        swarm, scenario, spot = self._swarm, self._scenario, complex(*centre)
        if self._offsets is not None and (scenario.route.waypoints or self._route.points_within(0)):
            return centre
        if scenario.floor and not scenario.floor.sees(complex(*body), spot)[0]:
            spot = complex(*body)  # Its offset reaches into a wall, or into the next room.
        for _ in range(2):  # The spot depends on the heading, and the way on the spot.
            if scenario.turns and scenario.route.waypoints and round_ == 0:
                (leg,) = itinerary.legs(swarm, [spot.real, spot.imag], scenario.route.waypoints[:1])
                self._course = directions_along(as_points(leg), np.zeros(1), 0.0)[0]
                self._heading.jump_to(self._course)
            found = itinerary.nearest_spot(swarm, spot, places * np.exp(1j * self._turned_by))
            spot = spot if found is None else found
        self._route.start_anew()
        return np.array([spot.real, spot.imag])

    def _shape_for_the_way(self, centre: Array, offsets: Array, places: Points) -> float:
        """Turn or file. Returns the share of its speed at which the route may go on meanwhile."""
        route, heading, file = self._route, self._heading, self._file
        here = centre if route.planned is None else route.planned
        way = as_points([here, *route.points_within(OPEN_STRETCH + LOOK_AHEAD)])
        if len(way) > 1:
            self._course = directions_along(way, np.zeros(1), self._course)[0]
        was_in_file = file.is_called
        if route.is_under_way:
            file.update(way, places, heading.planned, route.speed)
        if not self._scenario.turns:
            if file.is_called and not was_in_file:
                # The heading then only tells the robots in which order to file.
                heading.jump_to(file_direction(self._course))
            return file.share_of_speed
        wanted = self._wanted_heading(len(way) > 1, offsets)
        if file.is_called or was_in_file:
            heading.jump_to(wanted)
        elif route.is_under_way or len(way) == 1:
            heading.turn_toward(wanted, float(np.abs(places).max()), route.speed)
        error = abs(heading.error(wanted))
        return min(file.share_of_speed, _share(error, _TURN_TO_SLOW_DOWN, _TURN_TO_STOP))

    def _wanted_heading(self, has_a_way_to_go: bool, offsets: Array) -> float:
        leader = self._leader
        is_on_the_spot = leader.goal_yaw is not None and leader.planned_metres < LOOK_AHEAD
        if leader.goal is None or (has_a_way_to_go and not is_on_the_spot):
            return self._course
        return leader.settle_on_a_yaw(offsets, self._course)

    def _note_the_drivers_course(self, own_offset: Array, centre_velocity: Array) -> None:
        velocity = complex(*centre_velocity) + 1j * self._heading.rate * complex(*own_offset)
        if abs(velocity) > _SLOWEST_TRAVEL:
            self._course = float(np.angle(velocity))


def _share(value: float, to_slow_down: float, to_stop: float) -> float:
    return min(max((to_stop - value) / (to_stop - to_slow_down), 0), 1)
