"""The classical baseline: the Laplacian rule on neighbours that are decoded one by one."""

from consensus_ros.model.rules import laplacian
from consensus_ros.model.rules.base import Numbers, Superposition, UpdateRule


class TdmaRule(UpdateRule):
    """Without an `epsilon` the step is 1, and the medium applies Metropolis weights."""

    step_key = "epsilon"
    decodes_neighbours = True
    noise_warning = "tdma decodes without error, so noise has no effect"

    def update(self, value: Numbers, heard: Superposition, step: Numbers) -> Numbers:
        return laplacian.RULE.update(value, heard, step)


RULE = TdmaRule()
