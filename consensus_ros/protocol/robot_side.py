"""A robot's side of a round: send the state, and pass the setpoint on to the body.

A robot has one state in flight. It repeats that state until a setpoint answers it, which covers
late starts and lost messages alike, and only then sends another.
"""

import math
from collections.abc import Callable
from operator import add, sub
from typing import Protocol

from consensus_ros.protocol.messages import (
    HELLO,
    READY,
    Beacon,
    Phase,
    Setpoint,
    State,
    UnusableMessage,
    Vector,
    Verdict,
)

_SILENCE_BEFORE_NEW_RUN = 1.5
"""Seconds. A second channel cannot take a robot away from one that is alive."""
_NOTHING_SENT = HELLO - 1
_NO_ANSWER_YET = Setpoint(0.0, HELLO, Verdict.ABSENT, 0.0, ())


class Body(Protocol):
    """What moves: an ideal point, or a base with wheels."""

    def locate(self) -> Vector | None:
        """The position, or None while the robot cannot take part."""

    def go_to(self, goal: Vector | None) -> None:
        """Head for a position, or hold still."""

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

    def go_to(self, goal: Vector | None) -> None:
        if goal is not None:
            self.position = goal

    def on_beacon(self, beacon: Beacon) -> None:
        """It cannot overshoot, so it need not watch the channel."""

    def halt(self) -> None:
        """It is never under way."""


class RobotSide:
    def __init__(
        self,
        body: Body,
        offset: Vector,
        send: Callable[[State], None],
        fingerprint: int | None = None,
        memory: int = 0,
    ) -> None:
        """Without a `fingerprint`, any channel will do. `memory` counts the rule's vectors."""
        self._body = body
        self._offset = offset
        self._send = send
        self._fingerprint = fingerprint
        self._empty_memory = (0.0,) * (memory * len(offset))
        self._beacon: Beacon | None = None
        self._beacon_at = -math.inf
        self._anchor: Vector = ()
        """The origin plus the offset. The state less this is the signal."""
        self._forget_run()

    def _forget_run(self) -> None:
        self._round = _NOTHING_SENT
        self._memory: Vector = self._empty_memory
        self._in_flight: State | None = None
        self._repeat_on_next_beacon = False
        self._last_answer = _NO_ANSWER_YET
        self._last_setpoint: Vector = (0.0,) * (len(self._offset) + len(self._memory))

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
            goal, self._memory = next_state[: len(self._offset)], next_state[len(self._offset) :]
        self._in_flight, self._last_answer, self._last_setpoint = None, setpoint, next_state
        self._body.go_to(goal)
        if beacon.paced or setpoint.verdict == Verdict.ABSENT:
            self._send_if_due(beacon, beacon.round)
        else:
            self._send_if_due(beacon, max(beacon.round, setpoint.round + 1))

    def _follow(self, beacon: Beacon, now: float) -> None:
        """Take a beacon as the channel's latest word, unless it is from the wrong run or old."""
        same_task = self._fingerprint in (None, beacon.fingerprint)
        if not same_task or len(beacon.origin) != len(self._offset):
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
        self._anchor = (*map(add, beacon.origin, self._offset), *self._empty_memory)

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
