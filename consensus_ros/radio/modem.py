"""Signals as samples, and samples as sums. It needs no common phase, frequency or clock.

Powers add in the air even when phases do not. So a coordinate x in [-1, 1] is sent as the powers
1 + x and 1 - x, in bands of their own. With the energies E+ and E- that a listener gets,
Y' = E+ + E- and Y = E+ - E-, and each gain is |h|². The idea is Goldenbaum and Stańczak's.
"""

from collections import deque
from enum import Enum
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import fft, ifft

from consensus_ros.model.arrays import Array, Mask
from consensus_ros.radio.bands import SIGNS, BandPlan

Samples = NDArray[np.complex64]

POWER = 1 / 16
"""Of what is sent. With up to 16 tones, no sample's size exceeds 1."""
_RAMP_SHARE = 0.04
_LARGEST_NOISE_ERROR = 0.03
"""The error in a coordinate, from noise, above which a window counts as silence."""
_LARGEST_IMBALANCE = 0.1
_GROUP_ALLOWANCE = 3
"""Groups lie farther apart than a group's bands, so they may differ this many times as much."""
_CLIPPED_SHARE = 0.002
_LARGEST_SAMPLE = 1e15
_QUIET_SHARE = 0.1
"""Of the bands' bins, at least this share lies in the guards, where no robot sends."""
_WINDOWS_FOR_A_CARRIER, _CARRIER_OVER_NOISE, _CARRIER_UNDER_PEAK = 8, 20.0, 1e-3
_OWN_TONES_KEPT, _TONE_WIDTH = 4, 4
_HANN_BANDWIDTH = 2.0
"""The factor by which the receiver's window makes the variance of an energy larger."""


class Unheard(Enum):
    """Why a window gave no sums."""

    NOISE = "it hears only noise; check that another radio sends, and the frequency and gains"
    NOT_FINITE = "the stream holds NaN samples or torn messages; check the flowgraph"
    CLIPPED = "the samples are clipped; lower the receiver's gain"
    UNBALANCED = (
        "the bands disagree, from interference, echoes, an uneven filter, "
        "or a carrier offset beyond radio.max_offset"
    )


class Reception(NamedTuple):
    state_sum: Array
    gain_sum: float


@cache
def receiver_window(length: int) -> NDArray[np.float32]:
    """Hann's, scaled so that the bins' energies add up to a full-length sender's gain."""
    window = np.hanning(length)
    return (window / np.sqrt(length * POWER * (window**2).sum())).astype(np.float32)


@cache
def _envelope(length: int) -> NDArray[np.float32]:
    """Soft edges keep a tone from splashing into other bands as it starts and stops."""
    from_the_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) / (_RAMP_SHARE * length)
    return (np.sin(np.minimum(from_the_edge, 1) * np.pi / 2) ** 2).astype(np.float32)


def _is_clipped(parts: NDArray[np.float32], largest: float) -> bool:
    """Clipping piles samples up at the largest value. Coarse quantising alone does not."""
    at_the_top = np.count_nonzero(parts == largest)
    if not largest or at_the_top <= max(_CLIPPED_SHARE * len(parts), 4):
        return False
    next_level = parts[parts < largest].max(initial=-1)
    return bool(at_the_top > 2 * np.count_nonzero(parts == next_level))


def _noise_floor(spectrum: NDArray[np.float32]) -> float:
    """The mean energy of a bin of noise, from quantiles, which ignore tones.

    A DC blocker can quieten the empty band, so the quietest bins of the others count too.
    """
    in_the_empty_band = np.median(spectrum[-1]) / np.log(2)
    in_the_others = np.quantile(spectrum[:-1], _QUIET_SHARE) / -np.log(1 - _QUIET_SHARE)
    return float(max(in_the_empty_band, in_the_others))


class Modem:
    def __init__(self, plan: BandPlan, rng: np.random.Generator) -> None:
        self._plan, self._rng = plan, rng
        self._own_hops: deque[int] = deque(maxlen=_OWN_TONES_KEPT)
        self._spectra: deque[NDArray[np.float32]] = deque(maxlen=_WINDOWS_FOR_A_CARRIER)
        self.hears_a_carrier = False

    def modulate(self, signal: Array) -> Samples:
        """A tone in each band. All share an offset that is drawn anew, so senders seldom meet."""
        plan, spectrum = self._plan, np.zeros(self._plan.window, dtype=np.complex64)
        hop = int(self._rng.integers(-plan.max_hop, plan.max_hop + 1))
        self._own_hops.append(hop)
        phases = np.exp(2j * np.pi * self._rng.random(plan.middles.shape))
        spectrum[plan.middles + hop] = np.sqrt(POWER * plan.shares(signal)) * phases
        return ifft(spectrum, norm="forward") * _envelope(plan.window)

    def demodulate(self, samples: Samples) -> Reception | Unheard:
        plan, parts = self._plan, np.abs(samples.view(np.float32))
        largest = parts.max()
        if not largest < _LARGEST_SAMPLE:  # Also true for NaN.
            return Unheard.NOT_FINITE
        if _is_clipped(parts, largest):
            return Unheard.CLIPPED
        spectrum = np.abs(fft(samples * receiver_window(plan.window))[plan.bins]) ** 2
        floor = _noise_floor(spectrum)
        usable = self._usable_bins(spectrum[:-1], floor)
        energies = (spectrum[:-1] @ usable.astype(float) - floor * usable.sum()).reshape(-1, 4)
        totals, gain_sum = energies.sum(axis=1), float(energies.sum())
        group_energy = max(gain_sum, 0) / plan.groups
        noise = np.sqrt(_HANN_BANDWIDTH * floor * (2 * group_energy + 4 * plan.width * floor))
        if noise >= _LARGEST_NOISE_ERROR * group_energy:
            return Unheard.NOISE
        # Robots' signals give equal + bands, equal - bands and equal groups. Interference does not.
        plus, minus, other_minus, other_plus = energies.T
        between_groups = (totals - group_energy) / _GROUP_ALLOWANCE
        imbalance = np.abs([plus - other_plus, minus - other_minus, between_groups]).max()
        if imbalance > _LARGEST_IMBALANCE * group_energy + 2 * noise:
            return Unheard.UNBALANCED
        means = np.bincount(plan.coordinates, energies @ SIGNS) / np.bincount(
            plan.coordinates, totals
        )
        return Reception(gain_sum * means.clip(-1, 1), gain_sum)

    def _usable_bins(self, spectrum: NDArray[np.float32], floor: float) -> Mask:
        """Leave out, in all bands alike, steady carriers and what may be this radio's own echo."""
        width = self._plan.width
        self._spectra.append(spectrum)
        taken = np.zeros(width, dtype=bool)
        if len(self._spectra) == _WINDOWS_FOR_A_CARRIER:
            recent = np.array(self._spectra)
            threshold = max(
                _CARRIER_OVER_NOISE * floor, _CARRIER_UNDER_PEAK * float(spectrum.max())
            )
            taken = np.asarray(recent.min(axis=0).max(axis=0) > threshold)
        self.hears_a_carrier = bool(taken.any())
        taken[[width // 2 + hop for hop in self._own_hops]] = True
        return np.convolve(taken, np.ones(2 * _TONE_WIDTH + 1), mode="same") == 0
