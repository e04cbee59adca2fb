"""The controller's step: from a robot's signal and its sums to its next signal.

A controller node takes it with floats. The simulator takes it with an array in place of each
float, for all robots of all trials at once.
"""

from dataclasses import dataclass
from typing import NamedTuple

from consensus_ros.model.rules.base import Numbers, Signal, UpdateRule
from consensus_ros.scenario.types import Scenario


class Decision(NamedTuple):
    signal: list[Numbers]
    """What the rule gave. It counts only where `moves` is true."""
    moves: Numbers
    """False for a robot that heard nobody or leads, or whose result is refused."""
    refused: Numbers
    """True where the result lay beyond reach, which means that the run diverges."""


@dataclass(frozen=True)
class Controller:
    rule: UpdateRule
    step: Numbers
    decay: bool = False
    period: float = 0.0
    """Seconds between two rounds."""
    follows: Numbers = True
    """False for a leader, which does not steer by the sums."""

    @classmethod
    def of(cls, scenario: Scenario, step: Numbers, follows: Numbers = True) -> "Controller":
        return cls(scenario.rule, step, scenario.protocol.decay, scenario.period, follows)

    def decide(
        self,
        round_: int,
        signal: Signal,
        sums: Signal,
        gain_sum: Numbers,
        reach: Numbers,
    ) -> Decision:
        step = self.step * decay_factor(round_) if self.decay else self.step
        # Operators stand in for `if` and `and` here, so that arrays work too. They compare
        # faster with 0.0 than with 0.
        silent, hears = gain_sum == 0.0, gain_sum != 0.0
        # In silence the rule gets 1 for Y', so that it can divide. Its result is then ignored.
        result = self.rule.next_signal(signal, sums, gain_sum + silent, step, self.period)
        moves = steers = hears & self.follows
        for value in result:
            moves = moves & (abs(value) <= reach)
        refused = steers ^ moves
        return Decision(result, moves, refused)


def decay_factor(round_: int) -> float:
    """Shrinks slowly enough to reach agreement, and fast enough for the noise to average out."""
    return float((1 + round_ / 20) ** -0.75)
