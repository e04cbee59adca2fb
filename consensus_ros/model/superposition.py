"""The sum that the air computes."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.model.topology import Arcs


class Mixer:
    """Adds up what each robot hears, for one swarm or for several of one size side by side."""

    def __init__(self, swarms: Sequence[Arcs]) -> None:
        count, size = len(swarms), swarms[0].size
        self._dense = all(arcs.is_complete for arcs in swarms)
        if self._dense:
            self._matrix = np.zeros((count, size, size))
            # Past its first entry, a square matrix is runs of `size` off-diagonal entries, each
            # followed by a diagonal one. This view of the runs takes the gains in one copy.
            runs = self._matrix.reshape(count, -1)[:, 1:].reshape(count, size - 1, size + 1)
            self._off_diagonal = runs[:, :, :-1]
        else:
            senders = np.concatenate([a.senders + i * size for i, a in enumerate(swarms)])
            receivers = np.concatenate([a.receivers + i * size for i, a in enumerate(swarms)])
            self._blocks = Arcs(count * size, senders, receivers).sparse(np.zeros(len(senders)))

    def superpose(self, gains: Array, signals: Array) -> Array:
        """Weigh `signals`, shaped (swarms, slots, robots), by the swarms' gains laid end to end."""
        if self._dense:
            self._off_diagonal[:] = gains.reshape(self._off_diagonal.shape)
            return signals @ self._matrix.transpose(0, 2, 1)
        count, slots, size = signals.shape
        self._blocks.data = gains
        sums = self._blocks @ signals.transpose(0, 2, 1).reshape(count * size, slots)
        return sums.reshape(count, size, slots).transpose(0, 2, 1)


def decoded_weights(arcs: Arcs, gains: Array, metropolis: bool) -> Array:
    """The weights of a TDMA receiver. It decodes each neighbour, so fading leaves no trace."""
    alive = (gains > 0).astype(float)
    if not metropolis:
        return alive
    degrees = arcs.sum_per_receiver(alive)
    return alive / (1 + np.maximum(degrees[arcs.senders], degrees[arcs.receivers]))
