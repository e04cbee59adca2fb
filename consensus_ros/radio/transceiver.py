"""One robot's half-duplex radio: each window it sends or listens, by the toss of a coin."""

from collections import deque
from enum import Enum, auto

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.radio.bands import Link
from consensus_ros.radio.modem import Modem, Samples, Unheard

_SMOOTHING = 0.2
_ROUNDS_TO_COME_TO_REST = 40
_WAKING_FACTOR, _OUTLIER_FACTOR = 2.0, 4.0
"""In dead bands: the lasting error that wakes a robot, and the most that one round counts."""


class Window(Enum):
    SENT = auto()
    HEARD = auto()


class Transceiver:
    def __init__(self, link: Link, rng: np.random.Generator) -> None:
        self._link, self._rng = link, rng
        self.modem = Modem(link.plan, rng)
        self._listens: deque[bool] = deque()
        """For each window that has been sent and not yet received."""
        self._sums = np.zeros(link.plan.dimensions + 1)
        self._error: Array | None = None
        self._calm_rounds = 0

    @property
    def listens(self) -> bool:
        """Whether the next window to be received is one in which this radio does not send."""
        return self._listens[0]

    def send(self, signal: Array | None) -> Samples | None:
        """The next window; None for one of zeros. Without a signal it only listens."""
        listens = self._rng.random() < 0.5 or signal is None
        self._listens.append(listens)
        if listens or signal is None:
            return None
        return self.modem.modulate(np.clip(signal / self._link.span, -1, 1))

    def receive(self, samples: Samples) -> Window | Unheard:
        """Add a window to the sums, unless this radio sent in it or it is unusable."""
        if not self._listens.popleft():
            return Window.SENT
        heard = self.modem.demodulate(samples)
        if isinstance(heard, Unheard):
            return heard
        self._sums += [*(self._link.span * heard.state_sum), heard.gain_sum]
        return Window.HEARD

    def take_sums(self, signal: Array | None) -> Array:
        """Y and then Y' of the windows since the last call; all zero for silence."""
        sums, self._sums = self._sums, np.zeros_like(self._sums)
        if signal is None or not sums[-1]:
            return 0 * sums
        error = self._fade_within_dead_band(sums[:-1] / sums[-1] - signal)
        return 0 * sums if error is None else sums[-1] * np.append(signal + error, 1)

    def _fade_within_dead_band(self, error: Array) -> Array | None:
        """The part of Y/Y' - x to act on. Within the dead band it fades to nothing.

        Uneven filters bias every estimate a little, and that would move the whole swarm for ever.
        Fading out, and not cutting off, lets the last rounds average the noise away.
        """
        band = self._link.dead_band
        if not band:
            return error
        if self._calm_rounds:
            error = error * min(
                1, _OUTLIER_FACTOR * band / max(float(np.linalg.norm(error)), 1e-12)
            )
        smoothed = (
            error if self._error is None else self._error + _SMOOTHING * (error - self._error)
        )
        self._error, size = smoothed, float(np.linalg.norm(smoothed))
        if size > _WAKING_FACTOR * band:
            self._calm_rounds = 0
        elif size < band:
            self._calm_rounds += 1
        share = 1 - self._calm_rounds / _ROUNDS_TO_COME_TO_REST
        return share**2 * error if share > 0 else None
