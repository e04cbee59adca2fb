"""The medium: which sums each robot gets for what was sent.

A medium serves one swarm, or several trials of a scenario side by side. Its arrays are shaped
(slots, trials, robots). A robot whose signal is NaN neither sends nor hears.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from consensus_ros.model.arrays import Array, Mask
from consensus_ros.model.batching import Batched, along
from consensus_ros.model.channel import Channel
from consensus_ros.model.mixer import Mixer
from consensus_ros.model.topology import Arcs

_GAINS_DRAWN_AHEAD = 400_000
_MOST_ROUNDS_DRAWN_AHEAD = 64


class Medium(Protocol):
    def transmit(self, signals: Array, positions: Array) -> Array:
        """Play one round. The result has Y for each slot of the signals, and then Y'."""

    def last_round(self) -> tuple[Array, Array | None]:
        """For the record of the first trial: the gain of each arc, and the noise in the sums."""


class SummingMedium(Batched):
    """The paper's channel: all robots send at once, and each receives the sums and some noise."""

    per_trial = along(0, "_channels", "_mixer") | along(1, "_sent") | along(2, "_noise")

    def __init__(self, channels: Sequence[Channel], slots: int, rounds: int) -> None:
        """`slots` is the length of a signal, and `rounds` the most that will be played."""
        self._slots, self._rounds_left = slots, rounds
        self._noisy = channels[0].propagation.noise_std > 0
        self._adjusts_every_round = channels[0].propagation.depends_on_positions
        self._round_in_block = self._rounds_drawn = 0
        self._noise: Array = np.zeros((0, 0, len(channels)))
        self._last_gains: Array | None = None
        self._last_noise: Array | None = None
        self._channels = list(channels)
        networks = [channel.arcs for channel in channels]
        rounds_that_fit = _GAINS_DRAWN_AHEAD // sum(map(len, networks))
        self._block_size = min(max(rounds_that_fit, 1), _MOST_ROUNDS_DRAWN_AHEAD)
        self._mixer = Mixer(networks, self._block_size)
        self._sent = np.ones((slots + 1, len(channels), networks[0].size))

    def transmit(self, signals: Array, positions: Array) -> Array:
        if self._round_in_block == self._rounds_drawn:
            self._draw_ahead()
        self._sent[:-1] = signals
        self._last_gains = None
        absent = np.isnan(signals[0])
        if self._adjusts_every_round or np.count_nonzero(absent):
            self._apply_distance_and_absence(absent, positions)
        heard = self._mixer.superpose(self._round_in_block, self._sent)
        if self._noisy:
            # A receiver that senses no carrier reports silence, not noise.
            noise = self._noise[self._round_in_block] * (heard[-1] > 0)
            heard, self._last_noise = heard + noise, noise[:, 0]
        self._round_in_block += 1
        return heard

    def last_round(self) -> tuple[Array, Array | None]:
        if self._last_gains is None:
            self._last_gains = self._mixer.gains(0, self._round_in_block - 1)
        return self._last_gains, self._last_noise

    def _weights(self, arcs: Arcs, gains: Array) -> Array:
        """What each sender's signal is multiplied by."""
        return gains

    def _draw_ahead(self) -> None:
        rounds = min(self._block_size, self._rounds_left)
        for trial, channel in enumerate(self._channels):
            self._mixer.load(trial, channel.draw_gains(rounds))
        if self._noisy:
            draws = [channel.draw_noise(rounds, self._slots + 1) for channel in self._channels]
            self._noise = np.stack(draws, axis=2)
        self._round_in_block, self._rounds_drawn = 0, rounds
        self._rounds_left -= rounds

    def _apply_distance_and_absence(self, absent: Mask, positions: Array) -> None:
        """Apply to this round's gains what could not be known ahead."""
        for trial, channel in enumerate(self._channels):
            arcs, gains = channel.arcs, self._mixer.gains(trial, self._round_in_block)
            gains = channel.attenuate(gains, positions[:, trial].T)
            gains[absent[trial, arcs.senders] | absent[trial, arcs.receivers]] = 0
            self._sent[:-1, trial, absent[trial]] = 0
            self._mixer.load(trial, self._weights(arcs, gains)[None], self._round_in_block)
            if trial == 0:
                self._last_gains = gains


class TdmaMedium(SummingMedium):
    """Each neighbour is decoded in a slot of its own, so fading and noise leave no trace."""

    def __init__(
        self, channels: Sequence[Channel], slots: int, rounds: int, metropolis: bool
    ) -> None:
        super().__init__(channels, slots, rounds)
        self._metropolis = metropolis
        self._noisy, self._adjusts_every_round = False, True

    def _weights(self, arcs: Arcs, gains: Array) -> Array:
        decoded = (gains > 0).astype(float)
        if not self._metropolis:
            return decoded
        degrees = arcs.sum_per_receiver(decoded)
        return decoded / (1 + np.maximum(degrees[arcs.senders], degrees[arcs.receivers]))
