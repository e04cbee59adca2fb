"""A leader's step. It sends like any robot, and uses its sums only to see if the others keep up."""

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.agent.route import MeasuredVelocity, Route
from consensus_ros.model.arrays import Array
from consensus_ros.scenario.swarm import Swarm

_LONGEST_NOTICE = 5.0  # s


class Leader:
    def __init__(self, swarm: Swarm, robot: int) -> None:
        scenario, settings = swarm.scenario, swarm.scenario.route
        # A new velocity takes about (n - 1) / σ rounds to take hold of the nearest followers.
        notice = min((swarm.size - 1) / swarm.steps.mean(), _LONGEST_NOTICE * scenario.rate_hz)
        rounds = round(notice) if scenario.rule.remembers_velocity else 0
        self.route = Route(settings.waypoints, settings.speed, scenario.period, rounds)
        self._measured = MeasuredVelocity(scenario.period) if settings.driven else None
        self._start: Array | None = swarm.starts[robot] - swarm.offsets[robot]
        self._sends_velocity = scenario.rule.remembers_velocity
        self._width = scenario.width
        self._faults = [fault for fault in scenario.faults if fault.robot == robot]

    def has_fault(self, round_: int) -> bool:
        """Whether the scenario takes it out of a round. Its route then waits."""
        return any(fault.covers(round_) for fault in self._faults)

    def step(
        self, round_: int, position: ArrayLike, offset: ArrayLike, lag: ArrayLike
    ) -> tuple[Array | None, Array, Array]:
        """Its goal (None to stand still), its velocity, and the memory that it sends next.

        `lag` is its own signal less the mean of those that it heard.
        """
        position, offset = np.array(position, dtype=float), np.asarray(offset, dtype=float)
        centre, goal, velocity = position - offset, None, np.zeros_like(position)
        sent = velocity
        # A first step after round 0 means that the robot's node was restarted.
        if self._start is not None and round_ > 0:
            self.route.resume(self._start, centre)
        self._start = None
        if self._measured is not None:
            sent = self._measured.update(round_, position)
        elif planned := self.route.advance(centre, np.asarray(lag)[: len(position)]):
            goal, velocity, sent = (
                planned.point + offset,
                planned.velocity,
                planned.announced_velocity,
            )
        memory = sent if self._sends_velocity else np.zeros(self._width - len(position))
        return goal, velocity, memory
