"""Another host's clock, as far as the stamps of its messages show it."""

import math

_DRIFT = 1e-3
"""Two clocks may part by this many seconds per second without anything being late."""
_STEP_BACK = 0.1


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

    def read(self, now: float) -> float | None:
        """What the sender's clock shows now, if it stamps its messages."""
        return now - self._offset if self._last_stamp else None
