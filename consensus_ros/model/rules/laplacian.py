"""The paper's Perron special case. With reciprocal gains it reaches the exact average."""

from consensus_ros.model.channel import Channel
from consensus_ros.model.rules.base import Numbers, Superposition, UpdateRule


class LaplacianRule(UpdateRule):
    step_key = "epsilon"

    def update(self, value: Numbers, heard: Superposition, step: Numbers) -> Numbers:
        """Move by ε times the gain-weighted differences. It never divides by a noisy signal."""
        return value + step * (heard.state_sum - value * heard.gain_sum)

    def default_step(self, channel: Channel) -> float:
        return 0.5 / channel.strongest_reception()

    def largest_safe_step(self, channel: Channel) -> float:
        return 1 / channel.strongest_reception()


RULE = LaplacianRule()
