"""Faults of a link that a robot cannot master, as far as it can tell by itself."""

from collections import Counter, deque
from itertools import pairwise

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.radio.link import Link
from consensus_ros.radio.modem import Unheard

_WINDOWS_JUDGED = 64
"""Of those that it has listened to."""
_LASTING_FAULTS = (Unheard.NOT_FINITE, Unheard.CLIPPED)
_PATIENCE = 10.0  # s
_WINDOWS_OF_CONTACT = 5
_LEAST_DRIFT, _LEAST_SHARE_OF_THE_LAST = 0.01, 0.8
"""A drift is three stretches in a row of so many metres, that go one way and do not shrink."""


class LinkWatch:
    def __init__(self, link: Link, windows_between_runs: float) -> None:
        self._link = link
        self.counts = Counter[Unheard | None]()
        """Of the windows that it has listened to. None stands for one that it has heard."""
        self._recent = deque[Unheard | None](maxlen=_WINDOWS_JUDGED)
        self._troubled_for = self._beyond_for = 0.0
        self._windows, self._marks = 0, deque[Array](maxlen=4)
        self._stretch = round(windows_between_runs * link.turns_to_settle)
        self.fault: str | None = None
        """One that ends the run at once."""

    @property
    def trouble(self) -> str | None:
        """What is wrong just now."""
        if self._beyond_for:
            return "the robot is beyond radio.span, so others hear it nearer than it is"
        cause = _cause(Counter(self._recent), is_sure=len(self._recent) == _WINDOWS_JUDGED)
        return cause.value if cause else None

    @property
    def fault_of_the_whole_run(self) -> Unheard | None:
        """Why it has heard too little for its position to mean anything."""
        is_sure = self.counts[None] < min(_WINDOWS_OF_CONTACT, max(self._windows // 20, 1))
        return _cause(self.counts, is_sure, none_heard=is_sure)

    def note(self, unheard: Unheard | None) -> None:
        self.counts[unheard] += 1
        self._recent.append(unheard)

    def wait(self, signal: Array | None) -> None:
        """Once a window."""
        link, self._windows = self._link, self._windows + 1
        if signal is None:
            return
        cause = _cause(Counter(self._recent), is_sure=False)
        self._troubled_for = self._troubled_for + link.plan.seconds if cause else 0.0
        position = signal[: link.dimensions]
        is_beyond = np.abs(position).max() > link.spans[0]
        self._beyond_for = self._beyond_for + link.plan.seconds if is_beyond else 0.0
        if cause and self._troubled_for > _PATIENCE:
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


_WRONG_SUMS = "check that all robots have the same scenario and sample rate, and for interference"


def _cause(
    counts: Counter[Unheard | None], is_sure: bool, none_heard: bool = False
) -> Unheard | None:
    """A fault that spoils most windows, or else why nobody is heard, if that `is_sure`."""
    for fault in _LASTING_FAULTS:
        if counts[fault] > 2 * counts[None] + 2:
            return fault
    if not (none_heard or (is_sure and not counts[None])):
        return None
    # Its own echo comes with garbled edges, and with noise between its runs.
    if counts[Unheard.ITSELF] > counts[Unheard.GARBLED] / 2:
        return Unheard.ITSELF
    return Unheard.GARBLED if counts[Unheard.GARBLED] > counts[Unheard.NOISE] / 4 else Unheard.NOISE
