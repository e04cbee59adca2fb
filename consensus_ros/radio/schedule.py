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
        self._silence_left -= 1
        is_due = self._silence_left < 0 and not self._run_left
        if begins := is_due and has_a_signal and sum(self._past) + self._run <= self._allowed:
            silence = round(self._rng.uniform(1, 2 * (self.period - self._run) - 1))
            self._run_left, self._silence_left = self._run, self._run + silence - 1
        sends = self._run_left > 0 and has_a_signal
        self._run_left = self._run_left - 1 if sends else 0
        self._past.append(sends)
        return Turn(sends, begins, sends and not self._run_left)
