"""Faults of a link that a robot cannot master, as far as it can tell by itself."""

from collections import Counter, deque
from itertools import pairwise

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.radio.link import Link
from consensus_ros.radio.modem import Unheard

_WINDOWS_JUDGED = 64
"""Of those that it has listened to."""
_PATIENCE = 10.0  # s
_LEAST_DRIFT, _LEAST_SHARE_OF_THE_LAST = 0.01, 0.8
"""A drift is three stretches in a row of so many metres, that go one way and do not shrink."""
_WRONG_SUMS = "check that all robots have the same scenario and sample rate, and for interference"

Tally = Counter[Unheard | None]
"""Windows by why they gave no sums. None counts those that did."""


class LinkWatch:
    def __init__(self, link: Link, windows_between_runs: float) -> None:
        self._link = link
        self.counts = Tally()
        self._recent = deque[Unheard | None](maxlen=_WINDOWS_JUDGED)
        self._spoilt_for = self._beyond_for = 0.0
        self._windows, self._marks = 0, deque[Array](maxlen=4)
        self._stretch = round(windows_between_runs * link.turns_to_settle)
        self.fault: str | None = None
        """One that ends the run at once."""

    @property
    def trouble(self) -> str | None:
        """What is wrong just now."""
        if self._beyond_for:
            return "the robot is beyond radio.span, so others hear it nearer than it is"
        recent = Tally(self._recent)
        is_alone = len(self._recent) == _WINDOWS_JUDGED and not recent[None]
        cause = what_spoils(recent) or (why_alone(recent) if is_alone else None)
        return cause.value if cause else None

    def note(self, unheard: Unheard | None) -> None:
        self.counts[unheard] += 1
        self._recent.append(unheard)

    def look_for_a_fault(self, signal: Array) -> None:
        """Once in each window in which the robot has a signal."""
        link, position = self._link, signal[: self._link.dimensions]
        self._windows += 1
        cause = what_spoils(Tally(self._recent))
        self._spoilt_for = self._spoilt_for + link.plan.seconds if cause else 0.0
        is_beyond = np.abs(position).max() > link.spans[0]
        self._beyond_for = self._beyond_for + link.plan.seconds if is_beyond else 0.0
        if cause and self._spoilt_for > _PATIENCE:
            self.fault = cause.value
        elif self._beyond_for > _PATIENCE:
            self.fault = f"it has been beyond radio.span for {_PATIENCE:g} s; widen that"
        elif link.box is not None and (np.abs(position) > link.box).any():
            self.fault = f"its state has left the box of the starts; {_WRONG_SUMS}"
        elif link.box is not None and not self._windows % self._stretch:
            self._marks.append(position)
            if self._drifts():
                self.fault = f"its state drifts on, and does not come to rest; {_WRONG_SUMS}"

    def _drifts(self) -> bool:
        steps = np.diff(self._marks, axis=0)
        return len(steps) == 3 and all(
            first @ first > _LEAST_DRIFT**2
            and _LEAST_SHARE_OF_THE_LAST < first @ second / (first @ first) < 2
            for first, second in pairwise(steps)
        )


def what_spoils(counts: Tally) -> Unheard | None:
    """A fault of the stream, if it costs most of the windows that would have given sums."""
    faults = (Unheard.NOT_FINITE, Unheard.CLIPPED)
    return next((fault for fault in faults if counts[fault] > 2 * counts[None] + 2), None)


def why_alone(counts: Tally) -> Unheard:
    """Its own echo comes with garbled edges, and with noise between its runs."""
    if counts[Unheard.ITSELF] > counts[Unheard.GARBLED] / 2:
        return Unheard.ITSELF
    return Unheard.GARBLED if counts[Unheard.GARBLED] > counts[Unheard.NOISE] / 4 else Unheard.NOISE
