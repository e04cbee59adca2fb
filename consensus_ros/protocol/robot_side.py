"""A robot's side of a round: send the state, and pass the setpoint on to the body.

A robot has one state in flight. It repeats that state until a setpoint answers it, which covers
late starts and lost messages alike, and only then sends another.
"""

import math
from collections.abc import Callable
from operator import add, sub
from typing import Protocol

import numpy as np

from consensus_ros.agent.formation import ShapeSchedule
from consensus_ros.agent.leader import Leader
from consensus_ros.protocol.messages import (
    HELLO,
    READY,
    Beacon,
    NewShape,
    Phase,
    Setpoint,
    State,
    UnusableMessage,
    Vector,
    Verdict,
)
from consensus_ros.scenario.swarm import Swarm

_SILENCE_BEFORE_NEW_RUN = 1.5
"""Seconds. A second channel cannot take a robot away from one that is alive."""
_NOTHING_SENT = HELLO - 1
_NO_ANSWER_YET = Setpoint(0.0, HELLO, Verdict.ABSENT, 0.0, ())


class Body(Protocol):
    """What moves: an ideal point, or a base with wheels."""

    def locate(self) -> Vector | None:
        """The position, or None while the robot cannot take part."""

    def go_to(self, goal: Vector | None, velocity: Vector = ()) -> None:
        """Be at a position a round after `locate`, and moving so. None is to hold still."""

    def on_beacon(self, beacon: Beacon) -> None:
        """Learn that the channel is alive, and in which phase."""

    def halt(self) -> None:
        """Stop at once."""


class IdealBody:
    """Reaches each setpoint at once."""

    def __init__(self, position: Vector) -> None:
        self.position = position

    def locate(self) -> Vector:
        return self.position

    def go_to(self, goal: Vector | None, velocity: Vector = ()) -> None:
        if goal is not None:
            self.position = goal

    def on_beacon(self, beacon: Beacon) -> None:
        """It cannot overshoot, so it need not watch the channel."""

    def halt(self) -> None:
        """It is never under way."""


class RobotSide:
    def __init__(
        self, body: Body, send: Callable[[State], None], swarm: Swarm | None = None, index: int = 0
    ) -> None:
        """Without a `swarm`, the robot has no offset and follows any channel."""
        self._body, self._send, self._swarm, self._index = body, send, swarm, index
        self._dimensions = swarm.scenario.dimensions if swarm else len(body.locate() or ())
        width = swarm.scenario.width if swarm else self._dimensions
        self._empty_memory = (0.0,) * (width - self._dimensions)
        self._remembers_velocity = swarm is not None and swarm.scenario.rule.remembers_velocity
        self._beacon: Beacon | None = None
        self._beacon_at = -math.inf
        self._forget_run()

    def _forget_run(self) -> None:
        swarm = self._swarm
        self._round = _NOTHING_SENT
        self._memory: Vector = self._empty_memory
        self._in_flight: State | None = None
        self._repeat_on_next_beacon = False
        self._last_answer = _NO_ANSWER_YET
        self._last_setpoint: Vector = (0.0,) * (self._dimensions + len(self._memory))
        self._shapes = ShapeSchedule(swarm) if swarm else None
        self._offset: Vector = (
            swarm.offsets[self._index].tolist() if swarm else [0.0] * self._dimensions
        )
        self._anchor: Vector = ()
        """The origin plus the offset. The state in flight, less this, is its signal."""
        self.leader = None
        if swarm and self._index in swarm.scenario.leaders:
            self.leader = Leader(swarm, self._index)

    def on_new_shape(self, message: NewShape) -> None:
        if self._beacon is None or message.run != self._beacon.run:
            raise UnusableMessage("stale")
        if not (self._swarm and self._shapes) or len(message.offsets) != self._swarm.offsets.size:
            raise UnusableMessage("malformed")
        self._shapes.add(message.first_round, np.reshape(message.offsets, (-1, self._dimensions)))

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        self._follow(beacon, now)
        self._body.on_beacon(beacon)
        if beacon.phase == Phase.FINISHED:
            return
        if beacon.phase == Phase.HALTED and self._has_left_its_state():
            # Greeting again makes the channel and the controller forget that state.
            self._in_flight, self._round = None, _NOTHING_SENT
        if self._in_flight is not None:
            if self._repeat_on_next_beacon:
                self._send(self._in_flight)
        elif beacon.phase == Phase.WAITING and self._round == READY:
            self._send_state(beacon, READY)
        else:
            self._send_if_due(beacon, beacon.round)
        self._repeat_on_next_beacon = True

    def on_setpoint(self, setpoint: Setpoint) -> None:
        beacon, state = self._beacon, self._in_flight
        if beacon is None or setpoint.run != beacon.run:
            raise UnusableMessage("foreign run")
        if state is None or setpoint.round != state.round:
            raise UnusableMessage("duplicate" if setpoint.round == self._round else "stale")
        if len(setpoint.signal) != len(state.signal):
            raise UnusableMessage("malformed")
        next_state, goal = state.state, None
        if setpoint.verdict == Verdict.MOVE:
            if max(map(abs, setpoint.signal)) > state.reach:
                raise UnusableMessage("out of reach")
            next_state = tuple(map(add, setpoint.signal, self._anchor))
            goal, self._memory = next_state[: self._dimensions], next_state[self._dimensions :]
        self._in_flight, self._last_answer, self._last_setpoint = None, setpoint, next_state
        if self.leader and setpoint.verdict == Verdict.HOLD:
            self._lead(self.leader, state, setpoint.signal)
        else:
            self._body.go_to(goal, self._memory if self._remembers_velocity else ())
        if beacon.paced or setpoint.verdict == Verdict.ABSENT:
            self._send_if_due(beacon, beacon.round)
        else:
            self._send_if_due(beacon, max(beacon.round, setpoint.round + 1))

    def _lead(self, leader: Leader, state: State, heard_mean: Vector) -> None:
        assert self._swarm is not None
        if self._index in self._swarm.scenario.faulty_robots(state.round):
            self._body.go_to(None)
            return
        position, lag = state.state[: self._dimensions], np.subtract(state.signal, heard_mean)
        goal, velocity, memory = leader.step(state.round, position, self._offset, lag)
        self._memory = memory.tolist()
        self._body.go_to(None if goal is None else goal.tolist(), velocity.tolist())

    def _follow(self, beacon: Beacon, now: float) -> None:
        """Take a beacon as the channel's latest word, unless it is from the wrong run or old."""
        same_task = self._swarm is None or self._swarm.fingerprint == beacon.fingerprint
        if not same_task or len(beacon.origin) != self._dimensions:
            raise UnusableMessage("other scenario")
        before = self._beacon
        if before is not None and beacon.run != before.run:
            if now - self._beacon_at < _SILENCE_BEFORE_NEW_RUN:
                raise UnusableMessage("foreign run")
            self._forget_run()
            self._body.go_to(None)
        elif before is not None and before.phase != Phase.WAITING and beacon.phase == Phase.WAITING:
            raise UnusableMessage("stale")  # A run never returns to waiting.
        self._beacon, self._beacon_at = beacon, now

    def _has_left_its_state(self) -> bool:
        """Whether a round still waits with a position at which the robot no longer is."""
        state, position = self._in_flight, self._body.locate()
        if state is None or state.round < 0:
            return False
        return position is None or tuple(position) != tuple(state.state[: len(position)])

    def _send_if_due(self, beacon: Beacon, open_round: int) -> None:
        """Send the next of the two greetings, or else the state for a round that is new."""
        if self._round < READY:
            self._send_state(beacon, self._round + 1)
        elif open_round > self._round:
            self._send_state(beacon, open_round)

    def _send_state(self, beacon: Beacon, round_: int) -> None:
        position = self._body.locate()
        if position is None:
            return
        if self._shapes and self._shapes.last_change:
            self._offset = self._shapes.at(round_)[self._index].tolist()
        self._anchor = (*map(add, beacon.origin, self._offset), *self._empty_memory)
        state, last = (*position, *self._memory), self._last_answer
        signal = tuple(map(sub, state, self._anchor))
        self._round, self._repeat_on_next_beacon = round_, False
        self._in_flight = State(
            beacon.run,
            round_,
            beacon.reach,
            last.round,
            last.verdict,
            last.step,
            signal,
            state,
            self._last_setpoint,
        )
        self._send(self._in_flight)
