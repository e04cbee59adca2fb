"""Rules that users write."""

from collections.abc import Callable
from dataclasses import dataclass

from consensus_ros.model.arrays import Array
from consensus_ros.model.rules.base import Numbers, Superposition, UpdateRule


@dataclass(frozen=True)
class Rule:
    """An update rule. Name one of your own in a scenario as `protocol.kind: module:object`."""

    update: Callable[[Numbers, Superposition, Numbers], Numbers]
    """(state, heard, step) -> next state."""
    matrix: Callable[[Array, Array], Array] | None = None
    """(H, each robot's step) -> D. With it, `verify` checks the rule's setpoints too."""


class CustomRule(UpdateRule):
    """A user's `Rule`, with the defaults for all that it does not say."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule

    def update(self, value: Numbers, heard: Superposition, step: Numbers) -> Numbers:
        return self._rule.update(value, heard, step)
