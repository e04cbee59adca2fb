"""Two things that robots find out with no base station: that all are done, and that a leader lives.

Each robot sends a level, and keeps its own at most one above the lowest that it hears. So a robot
at zero holds every other within its distance in hops, and without one all levels rise.
"""

from consensus_ros.model.arrays import Indices

_WINDOWS_PER_LEVEL = 12
"""In which it has heard someone. Fewer would let a faint objection go unheard."""
_SPARE_LEVELS_UNTIL_DONE, _SPARE_LEVELS_UNTIL_LOST = 4, 11
_SECONDS_UNTIL_LOST = 2.2


def levels_until_done(hops: int) -> int:
    """For a network in which news takes at most so many hops."""
    return hops + _SPARE_LEVELS_UNTIL_DONE


def levels_until_lost(hops: int) -> int:
    return hops + _SPARE_LEVELS_UNTIL_LOST


class DoneCounter:
    def __init__(self, levels: int) -> None:
        self._top, self.level = levels - 1, 0
        self._windows, self._lowest = 0, levels

    @property
    def is_done(self) -> bool:
        return self.level == self._top

    def start_over(self) -> None:
        """This robot objects."""
        if not self.is_done:
            self.level = self._windows = 0

    def hear(self, levels: Indices) -> None:
        if self.is_done or not len(levels):
            return
        lowest, highest = int(levels.min()), int(levels.max())
        # One that is done falls silent soon, so its word must do, if all here are nearly done.
        if highest == self._top and min(lowest, self.level + 1) >= self._top - 1:
            self.level = self._top
            return
        self.level = min(self.level, lowest + 1)
        self._windows, self._lowest = self._windows + 1, min(self._lowest, lowest)
        if self._windows == _WINDOWS_PER_LEVEL:
            self.level = min(self.level, self._lowest) + 1
            self._windows, self._lowest = 0, self._top


class LeaderCounter:
    """It rises with time, whether or not anyone is heard."""

    def __init__(self, levels: int, leads: bool) -> None:
        self._top, self._leads = levels - 1, leads
        self._age = 0.0 if leads else float(self._top)
        self.has_had_a_leader = leads

    @property
    def level(self) -> int:
        return int(self._age)

    @property
    def is_lost(self) -> bool:
        return self.level == self._top

    def hear(self, levels: Indices) -> None:
        if len(levels):
            self._age = min(self._age, int(levels.min()) + 1)
            self.has_had_a_leader |= not self.is_lost

    def wait(self, seconds: float) -> None:
        if not self._leads:
            self._age = min(self._age + (self._top - 1) * seconds / _SECONDS_UNTIL_LOST, self._top)
