"""What happens in a run. The simulator and the channel node both produce these, to be recorded.

The frequent events are named tuples, which are made three times as fast as frozen dataclasses.
"""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from consensus_ros.model.arrays import Array
from consensus_ros.model.medium import Medium
from consensus_ros.model.reference import Aims, turned
from consensus_ros.scenario.types import Scenario


class Outcome(str, Enum):
    CONVERGED = "converged"
    GATHERED = "gathered"
    ARRIVED = "arrived"
    COMPLETED = "completed"
    MISSED = "missed"
    PARTIAL = "partial"
    COLLIDED = "collided"
    STUCK = "stuck"
    DIVERGED = "diverged"
    INTERRUPTED = "interrupted"
    FAILED = "failed"

    def __str__(self) -> str:
        return self.value

    @property
    def is_success(self) -> bool:
        return self in (Outcome.CONVERGED, Outcome.GATHERED, Outcome.ARRIVED, Outcome.COMPLETED)


def outcome_when_done(scenario: Scenario) -> Outcome:
    if scenario.route.waypoints:
        return Outcome.ARRIVED
    return Outcome.GATHERED if scenario.gathers else Outcome.CONVERGED


class Snapshot(NamedTuple):
    """The states at the start of a round. Rows are robots, and NaN where unknown."""

    round: int
    time: float
    origin: Array
    states: Array
    """Each robot's position, followed by its rule's memory."""
    setpoints: Array
    """The states that the round before asked for."""
    offsets: Array
    """Those that the robots use in this round, before any turn."""
    turns: bool = False

    @property
    def aims(self) -> Aims:
        """Only of robots that send references."""
        return Aims.of(self.states, self.setpoints, self.origin, self.turns)

    @property
    def turned_offsets(self) -> Array:
        return turned(self.offsets, self.aims.heading) if self.turns else self.offsets

    @property
    def centres(self) -> Array:
        """The positions less offsets: where each robot would have the formation's centre."""
        return self.positions - self.turned_offsets

    @property
    def positions(self) -> Array:
        return self.states[:, : len(self.origin)]

    @property
    def goals(self) -> Array:
        """The positions that the round before asked for."""
        return self.setpoints[:, : len(self.origin)]


class Transmission(NamedTuple):
    """What the medium did in a round."""

    round: int
    gains: Array
    """One per arc; zero where nothing arrived."""
    heard: Array
    """A row per robot: Y, then Y'."""
    noise: Array | None
    """The part of `heard` that is noise."""

    @classmethod
    def of(cls, round_: int, heard: Array, medium: Medium) -> "Transmission":
        """From what a medium has just returned for one swarm."""
        gains, noise = medium.last_round()
        return cls(round_, gains, heard[:, 0].T, None if noise is None else noise.T)


class Poses(NamedTuple):
    rows: Array
    """Time, robot index, x, y, yaw."""


@dataclass(frozen=True)
class Ending:
    outcome: Outcome
    reason: str
    absent: tuple[str, ...] = ()
    """The robots that did not take part at the end."""
    smallest_gap: float | None = None
    """Between any two bodies in the whole run, in metres; negative if they overlapped."""


Event = Snapshot | Transmission | Poses | Ending
