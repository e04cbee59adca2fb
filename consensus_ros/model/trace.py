"""Measured gains, replayed round by round."""

import numpy as np

from consensus_ros.model.arrays import Array, Indices


class TracedGains:
    """Only the measured entries are kept. Every other gain is 0."""

    def __init__(self, rounds: Indices, arcs: Indices, gains: Array, arc_count: int) -> None:
        in_order = (rounds[1:] >= rounds[:-1]).all()
        order = slice(None) if in_order else np.argsort(rounds)
        self._rounds, self._arcs, self._gains = rounds[order], arcs[order], gains[order]
        self._arc_count = arc_count

    def of_rounds(self, first: int, count: int) -> Array:
        """A row per round and a column per arc. After its last round the trace repeats."""
        rounds = np.arange(first, first + count) % (self._rounds[-1] + 1)
        starts, stops = np.searchsorted(self._rounds, [rounds, rounds + 1])
        gains = np.zeros((count, self._arc_count))
        for row, start, stop in zip(gains, starts, stops, strict=True):
            row[self._arcs[start:stop]] = self._gains[start:stop]
        return gains

    def strongest(self) -> Array:
        """Each arc's largest gain."""
        gains = np.zeros(self._arc_count)
        np.maximum.at(gains, self._arcs, self._gains)
        return gains

    def mean_square(self) -> float:
        """Of the gains that are not 0."""
        return float(np.mean(self._gains[self._gains > 0] ** 2))
