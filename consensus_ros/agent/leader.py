"""A leader's step. It sends like any robot, and uses its sums only to see if the others keep up."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.agent.route import UNHINDERED, MeasuredVelocity, Pace, Route, Step
from consensus_ros.model.arrays import Array
from consensus_ros.scenario import itinerary
from consensus_ros.scenario.swarm import Swarm

_LONGEST_NOTICE = 5.0  # s
_SAME_GOAL = 1e-3  # m


class Leader:
    def __init__(self, swarm: Swarm, robot: int) -> None:
        self._swarm, scenario, settings = swarm, swarm.scenario, swarm.scenario.route
        # A new velocity takes about (n - 1) / σ rounds to take hold of the nearest followers.
        notice = min((swarm.size - 1) / swarm.steps.mean(), _LONGEST_NOTICE * scenario.rate_hz)
        rounds = round(notice) if scenario.rule.remembers_velocity else 0
        # Followers that crowd round their leader are always some way behind it.
        crowd = scenario.motion.huddle_spacing * math.sqrt(swarm.size + 1) if scenario.crowds else 0
        self.route = Route(settings.speed, scenario.period, rounds, crowd)
        self._measured = MeasuredVelocity(scenario.period) if settings.driven else None
        self._start = swarm.starts[robot] - swarm.offsets[robot]
        self._waits_to_hear = scenario.radio is not None and robot in swarm.arcs.receivers
        self._faults = [fault for fault in scenario.faults if fault.robot == robot]
        self._unplanned: Sequence[ArrayLike] = settings.waypoints
        self.goal: Array | None = np.array(settings.waypoints[-1]) if settings.waypoints else None
        self.goal_yaw: float | None = None
        self.planned_metres = 0.0
        self.may_turn_back = True
        """While it may not, a goal behind it waits, and the last one holds."""
        self._goal_waits = False

    def has_fault(self, round_: int) -> bool:
        """Whether the scenario takes it out of a round. Its route then waits."""
        return any(fault.covers(round_) for fault in self._faults)

    def head_for(self, goal: ArrayLike, yaw: float, offsets: Array) -> str | None:
        """Take a goal for the formation with these offsets, or say why not."""
        goal = np.asarray(goal, dtype=float)
        if problem := itinerary.why_unreachable(self._swarm, goal, offsets, yaw):
            return problem
        if self.goal is None or math.dist(goal, self.goal) > _SAME_GOAL:
            self.goal, self._unplanned, self._goal_waits = goal, [goal], False
        self.goal_yaw = yaw
        return None

    def settle_on_a_yaw(self, offsets: Array, course: float) -> float:
        """The goal's. A waypoint has none, and gets the nearest to the course at which all fit."""
        if self.goal_yaw is None:
            assert self.goal is not None
            fitting = itinerary.heading_that_fits(self._swarm, self.goal, offsets, course)
            self.goal_yaw = course if fitting is None else fitting
        return self.goal_yaw

    def plan(self, round_: int, centre: Array) -> None:
        """Find the way to any new goal, or at first along the waypoints."""
        waypoints = self._unplanned
        if not len(waypoints) or (self._goal_waits and not self.may_turn_back):
            return
        if round_ > 0 and len(waypoints) > 1:  # The robot's node was restarted on its way.
            legs = itinerary.legs(self._swarm, self._start, waypoints)
            waypoints = waypoints[int(np.argmin([_distance_to(leg, centre) for leg in legs])) :]
        start = centre if self.route.planned is None else self.route.planned
        legs = itinerary.legs(self._swarm, start, waypoints)
        self._goal_waits = not self.may_turn_back and self.route.straightness_to(legs[0][1]) < 0
        if self._goal_waits:
            return
        self._unplanned, self.planned_metres = (), itinerary.metres(legs)
        self.route.follow([point for leg in legs for point in leg[1:]])

    def step(self, round_: int, centre: Array, lag: Array, pace: Pace = UNHINDERED) -> Step:
        """`lag` is its own signal less the mean of those that it heard."""
        self.plan(round_, centre)
        at_rest = np.zeros_like(centre)
        if self._measured is not None:
            return Step(None, at_rest, self._measured.update(round_, centre))
        if self._waits_to_hear and not (self.route.is_under_way or lag.any()):
            return Step(None, at_rest, at_rest)  # On a radio, only silence gives no lag at all.
        return self.route.advance(centre, lag, pace) or Step(None, at_rest, at_rest)


def _distance_to(leg: Array, point: Array) -> float:
    def to_segment(start: Array, end: Array) -> float:
        way = end - start
        share = np.clip((point - start) @ way / max(float(way @ way), 1e-24), 0, 1)
        return math.dist(point, start + share * way)

    return min(to_segment(start, end) for start, end in pairwise(leg))
