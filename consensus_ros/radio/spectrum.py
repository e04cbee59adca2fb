"""What a window of samples shows, before anything in it is taken for a robot."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consensus_ros.model.arrays import Array

Samples = NDArray[np.complex64]

POWER = 1 / 16
"""Of what is sent."""
OVER_THE_FLOOR = 12
"""Noise alone exceeds this in one bin of 160,000."""
PAIRED_WITHIN = 3  # bins
_CLIPPED_SHARE = 0.02
"""Less clipping makes no false tone as strong as the faintest sender that counts."""
_MOST_PEAKS, _BINS_FOR_THE_FLOOR = 64, 2048
_HANN_INTERPOLATION = 1.2
"""From how unequal a peak's neighbours are to how far the tone lies from its bin, roughly."""
_FARTHEST_CARRIER = 1 / 8
"""Of the sample rate."""
_FAINTEST_PEAK = 1e-3
"""Of the third strongest, since a DC spike and an interferer may be far above all robots."""


class Carrier(NamedTuple):
    offset: float
    """In bins, from the receiver's own."""
    is_clear: bool
    """False if much that lies about it has no twin, as when senders have yet to agree on one."""


@cache
def receiver_window(length: int) -> NDArray[np.float32]:
    """Hann's, scaled so that the bins' energies add up to a full-length sender's gain."""
    window = np.hanning(length)
    return (window / np.sqrt(length * POWER * (window**2).sum())).astype(np.float32)


def is_clipped(parts: NDArray[np.float32], largest: float) -> bool:
    """Clipping piles the sizes of I and Q up at the largest. Coarse quantising alone does not."""
    at_the_top = np.count_nonzero(parts == largest)
    if not largest or at_the_top <= max(_CLIPPED_SHARE * len(parts), 4):
        return False
    next_level = parts[parts < largest].max(initial=-1)
    return bool(at_the_top > 2 * np.count_nonzero(parts == next_level))


class Spectrum:
    def __init__(self, samples: Samples) -> None:
        from scipy.fft import fft, fftshift  # Slow to import, and most runs have no radio.

        bins = fftshift(fft(samples * receiver_window(len(samples))))
        self.energies = energies = bins.real.astype(float) ** 2 + bins.imag.astype(float) ** 2
        edge, stride = len(energies) // 10, 1 + len(energies) // _BINS_FOR_THE_FLOOR
        some = energies[edge:-edge:stride]  # The filters quieten the edges.
        self.floor = float(np.partition(some, len(some) // 2)[len(some) // 2]) / np.log(2)
        """The mean energy of a bin of noise."""
        loud = 1 + np.flatnonzero(energies[1:-1] > OVER_THE_FLOOR * self.floor)
        peaks = loud[(energies[loud] > energies[loud - 1]) & (energies[loud] >= energies[loud + 1])]
        peaks = peaks[np.argsort(-energies[peaks])[:_MOST_PEAKS]]
        if len(peaks) > 2:
            peaks = peaks[energies[peaks] > _FAINTEST_PEAK * energies[peaks[2]]]
        below, at, above = energies[peaks + np.array([[-1], [0], [1]])]
        self.strengths: Array = below + at + above
        self.peaks: Array = (
            peaks - len(energies) // 2 + _HANN_INTERPOLATION * (above - below) / self.strengths
        )
        """In bins from the receiver's carrier, with the strongest first."""

    @property
    def snr_db(self) -> float:
        return float(
            10 * np.log10(self.strengths.sum() / (len(self.energies) * self.floor + 1e-30))
        )

    def carrier(self, gap: float) -> Carrier | None:
        """The frequency about which most of the peaks lie in pairs, each beyond `gap` from it."""
        peaks, strengths = self.peaks, self.strengths
        lower, upper = np.nonzero(peaks[None] - peaks[:, None] > 2 * gap)
        middles = (peaks[lower] + peaks[upper]) / 2
        weights = np.minimum(strengths[lower], strengths[upper])
        weights *= np.abs(middles) < _FARTHEST_CARRIER * len(self.energies)
        if not weights.any():
            return None
        order = np.argsort(middles)
        middles, totals = middles[order], np.r_[0, np.cumsum(weights[order])]
        first, last = (np.searchsorted(middles, middles + side) for side in (-1, 1))
        best = (totals[last] - totals[first]).argmax()
        pairs = slice(first[best], last[best])
        offset = float(np.average(middles[pairs], weights=weights[order][pairs]))
        beside = peaks - offset
        has_twin = (np.abs(beside[:, None] + beside) <= PAIRED_WITHIN).any(axis=1)
        # The strongest stray may be an interferer, which has no twin and so does no harm.
        strays = strengths[~has_twin & (np.abs(beside) > gap)][1:]
        return Carrier(offset, bool(strays.sum() < strengths[has_twin].sum() / 3))

    def sides(self, carrier: float, length: int) -> Array:
        """The energies above and below the bin of a carrier, as two rows that count outward."""
        outward = np.outer([1, -1], np.arange(length))
        return self.energies.take(len(self.energies) // 2 + round(carrier) + outward, mode="wrap")
