"""A robot's side of the round protocol, without ROS.

A robot has one state in flight. It repeats that state until a setpoint answers it, which covers
late starts and lost messages alike, and only then sends another.
"""

import math
from collections.abc import Callable
from operator import add, sub
from typing import Protocol

from consensus_ros.nodes.wire import (
    HELLO,
    READY,
    Beacon,
    Phase,
    Setpoint,
    State,
    Unusable,
    Vector,
    Verdict,
)

_SILENCE_BEFORE_NEW_RUN = 1.5
"""Seconds. A second channel cannot take a robot away from one that is alive."""


class Body(Protocol):
    def locate(self) -> Vector | None:
        """The position, or None while the robot cannot take part."""

    def go_to(self, setpoint: Vector | None) -> None:
        """Head for a position, or hold still."""


class IdealBody:
    """Reaches each setpoint at once."""

    def __init__(self, position: Vector) -> None:
        self.position = position

    def locate(self) -> Vector:
        return self.position

    def go_to(self, setpoint: Vector | None) -> None:
        if setpoint is not None:
            self.position = setpoint


class Transmitter:
    def __init__(
        self, body: Body, offset: Vector, fingerprint: int | None, send: Callable[[State], None]
    ) -> None:
        self._body = body
        self._offset = offset
        self._fingerprint = fingerprint
        self._send = send
        self.beacon: Beacon | None = None
        self.heard_at = -math.inf
        self._anchor: Vector = offset
        self._forget_run()

    def _forget_run(self) -> None:
        self._round = HELLO - 1
        self._pending: State | None = None
        self._overdue = False
        self._last: tuple[int, int, float, Vector] = (HELLO, Verdict.ABSENT, 0.0, self._offset)

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        if self._fingerprint not in (None, beacon.fingerprint) or len(beacon.origin) != len(
            self._offset
        ):
            raise Unusable("other scenario")
        if self.beacon is not None and beacon.run != self.beacon.run:
            if now - self.heard_at < _SILENCE_BEFORE_NEW_RUN:
                raise Unusable("foreign run")
            self._forget_run()
            self._body.go_to(None)
        elif self.beacon is not None and beacon.phase == Phase.WAITING != self.beacon.phase:
            raise Unusable("stale")
        self.beacon, self.heard_at = beacon, now
        self._anchor = tuple(map(add, beacon.origin, self._offset))
        if beacon.phase == Phase.FINISHED:
            return
        if self._pending is not None and self._overdue:
            self._send(self._pending)
        elif self._pending is None and beacon.phase == Phase.WAITING and self._round == READY:
            self._transmit(beacon, READY)
        elif self._pending is None:
            self._advance(beacon, beacon.round)
        self._overdue = True

    def on_setpoint(self, setpoint: Setpoint) -> None:
        beacon, pending = self.beacon, self._pending
        if beacon is None or setpoint.run != beacon.run:
            raise Unusable("foreign run")
        if pending is None or setpoint.round != pending.round:
            raise Unusable("duplicate" if setpoint.round == self._round else "stale")
        if len(setpoint.signal) != len(self._offset):
            raise Unusable("malformed")
        target = pending.position
        if setpoint.verdict == Verdict.MOVE:
            if max(map(abs, setpoint.signal)) > pending.reach:
                raise Unusable("out of reach")
            target = tuple(map(add, setpoint.signal, self._anchor))
        self._pending = None
        self._last = (setpoint.round, setpoint.verdict, setpoint.step, target)
        self._body.go_to(target if setpoint.verdict == Verdict.MOVE else None)
        follows = setpoint.verdict != Verdict.ABSENT and not beacon.paced
        self._advance(beacon, max(beacon.round, setpoint.round + 1) if follows else beacon.round)

    def _advance(self, beacon: Beacon, open_round: int) -> None:
        if self._round < READY:
            self._transmit(beacon, self._round + 1)
        elif open_round > self._round:
            self._transmit(beacon, open_round)

    def _transmit(self, beacon: Beacon, round_: int) -> None:
        position = self._body.locate()
        if position is None:
            return
        signal = tuple(map(sub, position, self._anchor))
        last = self._last
        self._round, self._overdue = round_, False
        self._pending = State(
            beacon.run, round_, beacon.reach, *last[:3], signal, position, last[3]
        )
        self._send(self._pending)
