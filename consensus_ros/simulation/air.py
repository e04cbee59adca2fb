"""One round's way through the channel, for the simulator and the channel node alike."""

import numpy as np

from consensus_ros.model.arrays import Array, known
from consensus_ros.model.superposition import Mixer, decoded_weights
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.events import Transmission


class Air:
    def __init__(self, swarm: Swarm) -> None:
        self._arcs = swarm.arcs
        self._channel = swarm.new_channel()
        self._mixer = Mixer([swarm.arcs])
        self._protocol = swarm.scenario.protocol
        self._noisy = swarm.propagation.noise_std > 0 and self._protocol.kind != "tdma"

    def transmit(self, round_: int, signals: Array, positions: Array) -> Transmission:
        """Rows are robots. One whose row is NaN neither sends nor hears."""
        arcs, slots = self._arcs, signals.shape[1] + 1
        gains = self._channel.attenuate(self._channel.draw_gains(1)[0], positions)
        sent = np.ones((1, slots, arcs.size))
        sent[0, :-1] = signals.T
        present = known(signals)
        if not present.all():
            gains = np.where(present[arcs.senders] & present[arcs.receivers], gains, 0.0)
            sent[0, :, ~present] = 0
        weights = gains
        if self._protocol.kind == "tdma":
            weights = decoded_weights(arcs, gains, metropolis=self._protocol.epsilon is None)
        self._mixer.load(0, weights[None])
        heard = self._mixer.superpose(0, sent)[0]
        if not self._noisy:
            return Transmission(round_, gains, heard.T, None)
        noise = squelch(self._channel.draw_noise(1, slots)[0], heard)
        return Transmission(round_, gains, (heard + noise).T, noise.T)


def squelch(noise: Array, heard: Array) -> Array:
    """A receiver that senses no carrier reports silence, not noise."""
    return noise * (heard[..., -1:, :] > 0)
