"""Timing rounds inside a baseline's process. Imports nothing that would slow its start."""

import time


class Stopwatch:
    def __init__(self, rounds: int) -> None:
        self._rounds = rounds
        self._times: list[float] = []

    def lap(self) -> None:
        """After the last round, print what `measuring.baseline_round` reads."""
        self._times.append(time.time())
        if len(self._times) == self._rounds + 1:
            skipped = self._rounds // 5
            each = (self._times[-1] - self._times[skipped]) / (self._rounds - skipped)
            print(1000 * each, self._times[0], flush=True)
