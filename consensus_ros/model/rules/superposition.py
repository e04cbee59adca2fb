"""The paper's rule. It agrees on a weighted average, whatever the gains."""

from consensus_ros.model.rules.base import Numbers, Superposition, UpdateRule


class SigmaRule(UpdateRule):
    noise_warning = (
        "the superposition rule divides by a noisy Y' and may diverge; "
        "use protocol: {kind: laplacian, decay: true}"
    )
    divergence_advice = "under noise, use protocol: {kind: laplacian, decay: true}"

    def update(self, value: Numbers, heard: Superposition, step: Numbers) -> Numbers:
        """Move a fraction σ of the way to the gain-weighted mean of the neighbours."""
        return value + step * (heard.state_sum / heard.gain_sum - value)


RULE = SigmaRule()
