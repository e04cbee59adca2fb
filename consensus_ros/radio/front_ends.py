"""What simulated radios do to their samples, as two presets."""

from typing import NamedTuple

import numpy as np

from consensus_ros.radio.bands import BandPlan
from consensus_ros.radio.modem import tones
from consensus_ros.radio.spectrum import POWER, Samples

AMPLITUDE = np.sqrt(POWER)
"""Of a sender on a typical link. The presets count in it."""


class Air(NamedTuple):
    offset: float | None
    """Hz by which a carrier may truly be off; None for the scenario's `max_offset`."""
    droop_db: float
    """At the edge of the passband. Like the ripple, half is in each of a link's two radios."""
    ripple_db: float
    echo: float
    """A link's second path, 1 to 5 samples late."""
    dc: float
    """In the receiver. A sender's oscillator leaks a third as much."""
    image: float
    """From unequal I and Q."""
    bits: int
    full_scale: float
    """Of the converter, among up to six robots. Among more, its gain is turned down to match."""
    swaps_i_and_q: bool = False
    """In the first radio."""
    own_leak: float = 0.0
    interferer: float = 0.0


AIRS = {
    "good_lab": Air(None, 0.1, 0.1, echo=0.01, dc=0.01, image=0.003, bits=24, full_scale=2000),
    "cheap": Air(
        offset=25e-6 * 433e6,
        droop_db=1,
        ripple_db=1,
        echo=0.3,
        dc=0.3,
        image=0.05,
        bits=8,
        full_scale=4,
        swaps_i_and_q=True,
        own_leak=2,
        interferer=1,
    ),
}
LEAK_DELAY = 6.3
"""Windows, for the buffers of a flowgraph and a device."""


class FrontEnd:
    """One radio, between its modem and its antenna."""

    def __init__(self, air: Air, plan: BandPlan, robot: int, rng: np.random.Generator) -> None:
        self._air, self._length = air, plan.window
        self._is_swapped = air.swaps_i_and_q and robot == 0
        hertz = plan.max_offset if air.offset is None else air.offset
        self._cycles = rng.uniform(-1, 1) * hertz * plan.seconds
        self._carrier = tones(np.array([self._cycles]), np.zeros(1), plan.window)
        self._dc, self._image, ripple = np.exp(2j * np.pi * rng.random(3)).astype(np.complex64)
        # The two taps beside the main one droop. A late one ripples, by 17.4 dB times its size.
        beside = (1 - 10 ** (-air.droop_db / 40)) / 4
        self._taps = np.zeros(10, dtype=np.complex64)
        self._taps[:3] = beside, 1 - 2 * beside, beside
        self._taps[rng.integers(3, 10)] = ripple * air.ripple_db / 2 / 17.4
        self._tail = np.zeros(len(self._taps) - 1, dtype=np.complex64)

    def to_the_air(self, samples: Samples, window: int) -> Samples:
        padded, self._tail = np.concatenate([self._tail, samples]), samples[-len(self._tail) :]
        leaking = self._unbalanced(self._filtered(padded)) + self._dc * self._scaled(
            self._air.dc / 3
        )
        return leaking * self._carrier * np.complex64(np.exp(2j * np.pi * self._cycles * window))

    def from_the_air(self, samples: Samples) -> Samples:
        air, mixed = self._air, samples * self._carrier.conj()
        analog = self._unbalanced(
            self._filtered(np.concatenate([mixed[-len(self._tail) :], mixed]))
        )
        analog += self._dc * self._scaled(air.dc)
        steps = 2 ** (air.bits - 1) - 1
        step = self._scaled(air.full_scale / steps)
        return (np.rint(analog.view(np.float32) / step).clip(-steps, steps) * step).view(
            np.complex64
        )

    def _filtered(self, padded: Samples) -> Samples:
        last, taps = len(self._taps) - 1, self._taps
        parts = (taps[k] * padded[last - k : last - k + self._length] for k in np.flatnonzero(taps))
        return sum(parts, np.zeros(self._length, dtype=np.complex64))

    def _unbalanced(self, samples: Samples) -> Samples:
        straight, mirrored = samples, samples.conj()
        if self._is_swapped:
            straight, mirrored = np.complex64(1j) * mirrored, straight
        return straight + self._image * np.float32(self._air.image) * mirrored

    @staticmethod
    def _scaled(share: float) -> np.float32:
        return np.float32(share * AMPLITUDE)


class Interferer:
    """A tone in the band that is keyed on and off at random, for five windows on average."""

    def __init__(self, air: Air, plan: BandPlan, rng: np.random.Generator) -> None:
        cycles = rng.uniform(-0.4, 0.4, 1) * plan.window
        self._tone = np.float32(air.interferer * AMPLITUDE) * tones(
            cycles, np.zeros(1), plan.window
        )
        self._rng, self._is_on = rng, False

    def next_window(self) -> Samples:
        samples = self._tone * self._is_on
        if self._rng.random() < 0.2:
            at, self._is_on = self._rng.integers(len(samples)), not self._is_on
            samples[at:] = self._tone[at:] * self._is_on
        return samples
