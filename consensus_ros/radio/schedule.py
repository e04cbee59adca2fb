"""When a radio sends: in short runs of windows, at random, and within its duty cycle."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

DUTY_PERIOD = 10.0  # s
_USUAL_SHARE = 1 / 3
"""A radio that sends more has too few windows left in which its own echo has died away."""
_LONGEST_RUN = 4


class Turn(NamedTuple):
    sends: bool
    begins: bool = False
    ends: bool = False


def windows_allowed(duty_cycle: float, seconds_per_window: float) -> int:
    return math.floor(duty_cycle * DUTY_PERIOD / seconds_per_window + 1e-9)


class Schedule:
    def __init__(
        self, duty_cycle: float, seconds_per_window: float, rng: np.random.Generator
    ) -> None:
        share, self._rng = min(0.9 * duty_cycle, _USUAL_SHARE), rng
        self._allowed = windows_allowed(duty_cycle, seconds_per_window)
        # Runs get shorter with the share, so that the silence between two does not grow.
        self._run = min(max(round(_LONGEST_RUN * share / _USUAL_SHARE), 2), self._allowed)
        self.period = self._run / share
        """The mean number of windows from one run to the next."""
        self._past = deque([False], maxlen=math.ceil(DUTY_PERIOD / seconds_per_window))
        self._silence_left, self._run_left = int(rng.integers(math.ceil(self.period))), 0

    def next_turn(self, has_a_signal: bool) -> Turn:
        if not has_a_signal:
            self._run_left = 0
        has_room = sum(self._past) + self._run <= self._allowed
        begins = has_a_signal and has_room and not (self._run_left or self._silence_left)
        if begins:
            self._run_left = self._run
            self._silence_left = round(self._rng.uniform(1, 2 * (self.period - self._run) - 1))
        sends = self._run_left > 0
        if sends:
            self._run_left -= 1
        else:
            self._silence_left = max(self._silence_left - 1, 0)
        self._past.append(sends)
        return Turn(sends, begins, ends=sends and not self._run_left)
