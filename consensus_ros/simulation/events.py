"""What happens in a run. The simulator and the channel node both produce these, to be recorded."""

from dataclasses import dataclass
from enum import Enum

from consensus_ros.model.arrays import Array


class Outcome(str, Enum):
    CONVERGED = "converged"
    GATHERED = "gathered"
    COMPLETED = "completed"
    MISSED = "missed"
    STUCK = "stuck"
    DIVERGED = "diverged"
    INTERRUPTED = "interrupted"
    FAILED = "failed"

    @property
    def is_success(self) -> bool:
        return self in (Outcome.CONVERGED, Outcome.GATHERED, Outcome.COMPLETED)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The positions at the start of a round. Rows are robots, and NaN where unknown."""

    round: int
    time: float
    origin: Array
    states: Array
    setpoints: Array
    """Those that the round before gave."""


@dataclass(frozen=True, eq=False)
class Transmission:
    """What the air did in a round."""

    round: int
    gains: Array
    """One per arc; zero where nothing arrived."""
    heard: Array
    """A row per robot: Y, then Y'."""
    noise: Array | None
    """The part of `heard` that is noise."""


@dataclass(frozen=True, eq=False)
class Poses:
    rows: Array
    """Time, robot index, x, y, yaw."""


@dataclass(frozen=True)
class Ending:
    outcome: Outcome
    reason: str


Event = Snapshot | Transmission | Poses | Ending
