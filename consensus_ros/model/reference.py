"""The state of a robot under `protocol.state: reference`, in which bodies follow an agreed point.

It is the body's position, then the reference, then the cues, and then the rule's memory of both.
The reference is the formation's centre less the origin. All but the body's position is the rule's.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array, known


class Cue(IntEnum):
    """Numbers that go through the rule like further coordinates. A run has the first few."""

    LAG = 0
    """Metres between a body and its place. Each robot raises it to its own."""
    HEADING = 1
    """The direction of travel, which only a leader sets."""
    IN_FILE = 2
    """1 while a leader asks for single file, and else 0."""


class Aims(NamedTuple):
    """What the robots of one swarm steer for. Rows are robots, and NaN where unknown."""

    references: Array
    heading: float
    """By which the formation is turned."""
    places: Array

    @classmethod
    def of(cls, states: Array, setpoints: Array, origin: Array, turns: bool) -> "Aims":
        size, present = len(origin), known(states)
        heading = 0.0
        if turns and present.any():
            heading = float(states[present, 2 * size + Cue.HEADING].mean())
        return cls(states[:, size : 2 * size] + origin, heading, setpoints[:, :size])


def turned(offsets: Array, heading: float) -> Array:
    """Only offsets in the plane are ever turned."""
    if not heading:
        return offsets
    cosine, sine = np.cos(heading), np.sin(heading)
    return offsets @ np.array([[cosine, sine], [-sine, cosine]])
