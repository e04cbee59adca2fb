"""The wire layout: four messages, each the `data` of a std_msgs/Float64MultiArray.

The first number says which message it is, the fields follow in the order given here, and vectors
come last, all of one length. docs/architecture.md describes the exchange.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

Vector = Sequence[float]

HELLO = -2
"""The round number of a robot's first state. Its answer proves that the whole loop is connected."""
READY = -1
"""The round number of the state after that, and of a beacon while no round is open."""

_LARGEST = 1e150
_BEACON, _STATE, _SUPERPOSITION, _SETPOINT = 1, 2, 3, 4


class Phase(IntEnum):
    WAITING = 0
    RUNNING = 1
    HALTED = 2
    FINISHED = 3


class Verdict(IntEnum):
    ABSENT = 0
    """The state was not part of a round."""
    MOVE = 1
    HOLD = 2
    """The robot heard nobody."""
    REFUSED = 3
    """The rule's result was beyond reach."""


class Unusable(ValueError):
    """A message to drop. The text is the reason under which it is counted."""


def _width(values: Vector, tag: int, scalars: int, vectors: int) -> int:
    """The length of a sound message's vectors."""
    width, rest = divmod(len(values) - scalars, vectors)
    if rest or not 1 <= width <= 3 or values[0] != tag:
        raise Unusable("malformed")
    if not math.hypot(*values) < _LARGEST:
        raise Unusable("non-finite")
    if values[2] % 1 or values[2] < HELLO:
        raise Unusable("malformed")
    return width


def _code(value: float) -> int:
    if value not in (0, 1, 2, 3):
        raise Unusable("malformed")
    return int(value)


class Beacon(NamedTuple):
    """Channel to all robots: calls for the open round, and shows that the channel is alive."""

    run: float
    round: int
    phase: int
    paced: bool
    """If false, a robot sends its next state as soon as it has its setpoint."""
    fingerprint: float
    reach: float
    members: int
    """How many robots take part, and so may be moving."""
    origin: Vector

    def encode(self) -> Vector:
        return (_BEACON, *self[:7], *self.origin)

    @classmethod
    def decode(cls, v: Vector) -> Beacon:
        _width(v, _BEACON, 8, 1)
        return cls(v[1], int(v[2]), _code(v[3]), bool(v[4]), v[5], v[6], int(v[7]), v[8:])


class State(NamedTuple):
    """Robot to channel and to its own controller. Only `signal` goes over the air."""

    run: float
    round: int
    reach: float
    last_round: int
    last_verdict: int
    last_step: float
    """The `last_` fields tell the recorder about the robot's latest setpoint."""
    signal: Vector
    position: Vector
    last_setpoint: Vector

    def encode(self) -> Vector:
        return (_STATE, *self[:6], *self.signal, *self.position, *self.last_setpoint)

    @classmethod
    def decode(cls, v: Vector) -> State:
        one = 7 + _width(v, _STATE, 7, 3)
        two = 2 * one - 7
        return cls(
            v[1], int(v[2]), v[3], int(v[4]), _code(v[5]), v[6], v[7:one], v[one:two], v[two:]
        )


class Sums(NamedTuple):
    """Channel to one controller, on `superposition`."""

    run: float
    round: int
    counted: bool
    """False if the robot's state came too late for the round, or was a greeting."""
    gain_sum: float
    state_sum: Vector

    def encode(self) -> Vector:
        return (_SUPERPOSITION, *self[:4], *self.state_sum)

    @classmethod
    def decode(cls, v: Vector) -> Sums:
        _width(v, _SUPERPOSITION, 5, 1)
        return cls(v[1], int(v[2]), bool(v[3]), v[4], v[5:])


class Setpoint(NamedTuple):
    """Controller to its robot, in the coordinates of the signal."""

    run: float
    round: int
    verdict: int
    step: float
    signal: Vector

    def encode(self) -> Vector:
        return (_SETPOINT, *self[:4], *self.signal)

    @classmethod
    def decode(cls, v: Vector) -> Setpoint:
        _width(v, _SETPOINT, 5, 1)
        return cls(v[1], int(v[2]), _code(v[3]), v[4], v[5:])
