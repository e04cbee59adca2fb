"""The product of gains and signals, for several swarms of one size side by side."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.model.batching import Batched, along
from consensus_ros.model.topology import Arcs


class Mixer(Batched):
    """Holds the gains of `rounds` rounds, and adds up what each robot hears in one of them.

    The memory is used again and again: fresh memory would cost more in page faults than drawing
    the gains does.
    """

    per_trial = along(0, "_networks", "_views")

    def __init__(self, networks: Sequence[Arcs], rounds: int) -> None:
        self._networks, self._rounds = list(networks), rounds
        self._allocate()

    def regroup(self) -> None:
        """Move the gains of the swarms that go on to memory without the others."""
        views = self._views
        self._allocate()
        for swarm, gains in enumerate(views):
            self.load(swarm, gains)

    def _allocate(self) -> None:
        networks, rounds = self._networks, self._rounds
        count, size = len(networks), networks[0].size
        self._dense = all(arcs.is_complete for arcs in networks)
        if self._dense:
            self._gains: Array = np.zeros((rounds, count, size, size))
            # Past its first entry, a square matrix is runs of `size` off-diagonal entries, each
            # followed by a diagonal one. A view of the runs takes the gains in one copy.
            flat = self._gains.reshape(rounds, count, -1)
            runs = flat[..., 1:].reshape(rounds, count, size - 1, -1)
            self._views = [runs[:, swarm, :, :-1] for swarm in range(count)]
        else:
            senders = np.concatenate([a.senders + i * size for i, a in enumerate(networks)])
            receivers = np.concatenate([a.receivers + i * size for i, a in enumerate(networks)])
            self._gains = np.zeros((rounds, len(senders)))
            self._views = np.split(self._gains, np.cumsum([len(a) for a in networks]), axis=1)
            self._matrix = Arcs(count * size, senders, receivers).sparse(self._gains[0])

    def load(self, swarm: int, gains: Array, first_row: int = 0) -> None:
        """Set one swarm's gains, with a row per round and a column per arc."""
        view = self._views[swarm][first_row : first_row + len(gains)]
        view[:] = gains.reshape(view.shape)

    def gains(self, swarm: int, row: int) -> Array:
        """A copy of one swarm's gains in one round."""
        return self._views[swarm][row].flatten()

    def superpose(self, row: int, signals: Array) -> Array:
        """Weigh `signals`, shaped (slots, swarms, robots), by one round's gains."""
        if self._dense:
            return (signals.swapaxes(0, 1) @ self._gains[row].swapaxes(1, 2)).swapaxes(0, 1)
        self._matrix.data = self._gains[row]
        # For a `csr_matrix` (not a `csr_array`), `*` is the product `@` with fewer checks.
        sums = self._matrix * signals.reshape(len(signals), -1).T
        return sums.T.reshape(signals.shape)
