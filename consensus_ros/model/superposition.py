"""The sum that the air computes."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.model.topology import Arcs


class Mixer:
    """Adds up what each robot hears, for one swarm or for several of one size side by side.

    It holds the gains of `rounds` rounds, in memory that is used again and again: fresh memory
    would cost more in page faults than drawing the gains does.
    """

    def __init__(self, swarms: Sequence[Arcs], rounds: int = 1) -> None:
        count, size = len(swarms), swarms[0].size
        self._dense = all(arcs.is_complete for arcs in swarms)
        if self._dense:
            self._gains: Array = np.zeros((rounds, count, size, size))
            # Past its first entry, a square matrix is runs of `size` off-diagonal entries, each
            # followed by a diagonal one. A view of the runs takes the gains in one copy.
            runs = self._gains.reshape(rounds, count, -1)[..., 1:].reshape(
                rounds, count, size - 1, -1
            )
            self._places = [runs[:, swarm, :, :-1] for swarm in range(count)]
        else:
            senders = np.concatenate([a.senders + i * size for i, a in enumerate(swarms)])
            receivers = np.concatenate([a.receivers + i * size for i, a in enumerate(swarms)])
            self._gains = np.zeros((rounds, len(senders)))
            self._places = np.split(self._gains, np.cumsum([len(a) for a in swarms]), axis=1)
            self._blocks = Arcs(count * size, senders, receivers).sparse(self._gains[0])

    def load(self, swarm: int, gains: Array) -> None:
        """Set one swarm's gains, with a row per round and a column per arc."""
        place = self._places[swarm][: len(gains)]
        place[:] = gains.reshape(place.shape)

    def superpose(self, row: int, signals: Array) -> Array:
        """Weigh `signals`, shaped (swarms, slots, robots), by one row of the loaded gains."""
        if self._dense:
            return signals @ self._gains[row].transpose(0, 2, 1)
        count, slots, size = signals.shape
        self._blocks.data = self._gains[row]
        sums = self._blocks @ signals.transpose(0, 2, 1).reshape(count * size, slots)
        return sums.reshape(count, size, slots).transpose(0, 2, 1)


def decoded_weights(arcs: Arcs, gains: Array, metropolis: bool) -> Array:
    """The weights of a TDMA receiver. It decodes each neighbour, so fading leaves no trace."""
    alive = (gains > 0).astype(float)
    if not metropolis:
        return alive
    degrees = arcs.sum_per_receiver(alive)
    return alive / (1 + np.maximum(degrees[arcs.senders], degrees[arcs.receivers]))
