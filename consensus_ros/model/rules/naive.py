"""The paper's counter-example: a rule that ignores fading, and so fails under it."""

from consensus_ros.model.arrays import Array
from consensus_ros.model.channel import Channel
from consensus_ros.model.rules.base import Numbers, Superposition, UpdateRule


class NaiveRule(UpdateRule):
    step_key = None
    depends_on_origin = True
    divergence_advice = "the naive rule cannot cope with fading; use protocol.kind: superposition"

    def update(self, value: Numbers, heard: Superposition, step: Numbers) -> Numbers:
        """Average with the neighbours as if every gain were 1."""
        return (value + heard.state_sum) * step

    def default_step(self, channel: Channel) -> Array:
        return 1 / (channel.arcs.sum_per_receiver() + 1)


RULE = NaiveRule()
