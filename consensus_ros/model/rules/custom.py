"""Rules that users write."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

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

    def __init__(self, find: Callable[[], Rule]) -> None:
        """Finding the rule may import a module, so that waits until the rule is applied."""
        self._find = find

    @cached_property
    def _rule(self) -> Rule:
        return self._find()

    def update(self, value: Numbers, heard: Superposition, step: Numbers) -> Numbers:
        return self._rule.update(value, heard, step)
