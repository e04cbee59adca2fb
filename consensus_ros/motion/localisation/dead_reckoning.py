"""How far robots have gone on odometry alone."""

import numpy as np

from consensus_ros.model.batching import Batched, along
from consensus_ros.world.plane import Points

_STRIDE = 0.05
"""Metres. Counting in strides keeps the noise of a standing robot out of the sum."""


class DeadReckoning(Batched):
    per_trial = along(-1, "metres", "_counted_to")

    def __init__(self, positions: Points) -> None:
        self.metres, self._counted_to = np.zeros(len(positions)), positions

    def note(self, positions: Points) -> None:
        moved = np.abs(positions - self._counted_to)
        self.metres = self.metres + np.where(moved >= _STRIDE, moved, 0)
        self._counted_to = np.where(moved >= _STRIDE, positions, self._counted_to)
