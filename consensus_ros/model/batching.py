"""Taking the finished trials out of a batch."""

from collections import deque
from typing import ClassVar

import numpy as np

from consensus_ros.model.arrays import Indices


class Batched:
    """An object that holds a share of the same size for each trial of a batch."""

    per_trial: ClassVar[dict[str, int]] = {}
    """The attributes with such shares, each with the axis along which its arrays hold them.

    An attribute is an array, a list with an entry per trial, another `Batched`, or a tuple or a
    deque of such things. Plain numbers and None stay as they are.
    """

    def regroup(self) -> None:
        """Called once the attributes have shrunk, to rebuild whatever follows from them."""


def keep_trials(batch: Batched, kept: Indices, trials: int) -> None:
    """Of `trials` trials, go on with only those that are `kept`."""

    def shrunk(value: object, axis: int) -> object:
        if isinstance(value, np.ndarray):
            share = value.shape[axis] // trials
            return value.take((kept[:, None] * share + np.arange(share)).ravel(), axis)
        if isinstance(value, list):
            return [value[trial] for trial in kept]
        if isinstance(value, tuple):
            return tuple.__new__(type(value), [shrunk(item, axis) for item in value])
        if isinstance(value, deque):
            return deque(shrunk(item, axis) for item in value)
        if isinstance(value, Batched):
            keep_trials(value, kept, trials)
        return value

    for name, axis in batch.per_trial.items():
        setattr(batch, name, shrunk(getattr(batch, name), axis))
    batch.regroup()


def along(axis: int, *names: str) -> dict[str, int]:
    """A `per_trial` whose attributes all have one axis."""
    return dict.fromkeys(names, axis)
