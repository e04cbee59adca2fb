"""The classical baseline: the Laplacian rule on neighbours that are decoded one by one."""

from consensus_ros.model.rules import laplacian
from consensus_ros.model.rules.base import UpdateRule


class TdmaRule(UpdateRule):
    """Without an `epsilon` the step is 1, and the medium applies Metropolis weights."""

    step_key = "epsilon"
    decodes_neighbours = True
    noise_warning = "tdma decodes without error, so noise has no effect"
    update = laplacian.RULE.update


RULE = TdmaRule()
