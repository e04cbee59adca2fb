"""Another host's clock, as far as the stamps of its messages show it."""

import math
from collections.abc import Iterable

_DRIFT = 1e-3
"""Two clocks may part by this many seconds per second without anything being late."""
_STEP_BACK = 0.1
_LONGEST_DELAY = 10.0
"""Seconds. A stamp that is further than this from a clock was made by another."""


def age_by(clocks: Iterable[float | None], stamp: float) -> float:
    """A stamp's age by the first of some clocks' readings that may have made it; else zero."""
    ages = (clock - stamp for clock in clocks if stamp and clock is not None)
    return next((age for age in ages if abs(age) <= _LONGEST_DELAY), 0.0)


class SenderClock:
    """The message that came fastest gives the offset between the clocks. The others were late."""

    def __init__(self) -> None:
        self._offset = math.inf
        self._last_stamp = self._last_arrival = 0.0

    def went_back(self, stamp: float) -> bool:
        """Whether the sender's clock has been set back. Zero is no stamp."""
        return 0 < stamp < self._last_stamp - _STEP_BACK

    def time_of(self, stamp: float, now: float) -> float:
        """Note a message that has just come, and return when it was made by our own clock."""
        if not stamp:
            return now
        allowed = self._offset + _DRIFT * (now - self._last_arrival)
        self._offset = now - stamp if self.went_back(stamp) else min(allowed, now - stamp)
        self._last_stamp, self._last_arrival = stamp, now
        return stamp + self._offset

    def when(self, stamp: float) -> float:
        """When the sender's clock showed this, by ours. Infinite if it has sent no stamp."""
        return stamp + self._offset

    def read(self, now: float) -> float | None:
        """What the sender's clock shows now, if it stamps its messages."""
        return now - self._offset if self._last_stamp else None
