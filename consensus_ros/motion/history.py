"""The recent past of some quantities, to look up at any time."""

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.model.arrays import Array
from consensus_ros.model.batching import Batched, along


class History(Batched):
    """Samples of one shape, with a column per robot. Those older than `span` seconds may go."""

    per_trial = along(-1, "_samples")

    def __init__(self, span: float, time: float, sample: ArrayLike) -> None:
        self._span = span
        self._times = np.full(2, time)
        self._samples = np.array([sample, sample], dtype=float)
        self._count = 1

    @property
    def last_time(self) -> float:
        return float(self._times[self._count - 1])

    def add(self, time: float, sample: ArrayLike) -> None:
        """`time` must not lie before the last one."""
        if self._count == len(self._times):
            first = max(int(np.searchsorted(self._times, time - self._span)) - 1, 0)
            self._times = np.concatenate([self._times[first:]] * 2)
            self._samples = np.concatenate([self._samples[first:]] * 2)
            self._count -= first
        self._times[self._count], self._samples[self._count] = time, sample
        self._count += 1

    def at(self, times: Array | float) -> Array:
        """Linear between samples, and constant beyond the first and the last."""
        index = np.asarray(np.interp(times, self._times[: self._count], np.arange(self._count)))
        before = index.astype(int)
        low, high = self._samples[before], self._samples[np.minimum(before + 1, self._count - 1)]
        return low + (index - before)[..., None, None] * (high - low)
