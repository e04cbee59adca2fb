"""The gains and the noise of each round."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array, Indices, Stream
from consensus_ros.model.fading import Fading, Nakagami, Rician, Uniform
from consensus_ros.model.topology import Arcs
from consensus_ros.model.trace import TracedGains


@dataclass(frozen=True, eq=False)
class Propagation:
    """What happens to a signal between two robots. docs/channels.md explains each field."""

    fading: Fading
    time_varying: bool = True
    correlation: float = 0.0
    reciprocal: bool = False
    outage: float = 0.0
    half_duplex: bool = False
    noise_std: float = 0.0
    path_loss_exponent: float = 0.0
    reference_distance: float = 1.0
    radio_range: float | None = None
    trace: TracedGains | None = None
    """Measured gains, which replace the fading."""

    @property
    def depends_on_positions(self) -> bool:
        return self.path_loss_exponent > 0 or self.radio_range is not None


class Channel:
    """One seed's sequence of gains, as a vector per round with an entry per arc.

    The sequence does not depend on how many rounds are drawn at a time, so a trial of a batch
    equals the same trial run alone.
    """

    def __init__(self, arcs: Arcs, propagation: Propagation, seed: int) -> None:
        self.arcs = arcs
        self.propagation = propagation
        self._seed = seed
        self._streams: dict[Stream, np.random.Generator] = {}
        self._round = 0
        self._last_process: Array | None = None
        # A link is what fades as one: an arc, or with reciprocal gains a pair of arcs.
        self._links = len(arcs) // 2 if propagation.reciprocal else len(arcs)

    def draw_gains(self, rounds: int) -> Array:
        """The gains of the next rounds, before distance has its effect."""
        model, arcs = self.propagation, self.arcs
        if model.trace is not None:
            gains = model.trace.of_rounds(self._round, rounds)
        elif model.time_varying:
            gains = self._per_arc(self._fade(rounds))
        else:
            gains = np.repeat(self._constant_gains, rounds, axis=0)
        self._round += rounds
        gains = self._with_edge_gains(gains)
        if model.outage:
            chance = self._stream(Stream.OUTAGE).random((rounds, self._links))
            gains *= self._per_arc(chance) >= model.outage
        if model.half_duplex:
            sends = self._stream(Stream.DUPLEX).random((rounds, arcs.size)) < 0.5
            gains *= sends[:, arcs.senders] & ~sends[:, arcs.receivers]
        return gains

    def draw_noise(self, rounds: int, slots: int) -> Array:
        """Receiver noise for the next rounds, shaped (rounds, slots, robots)."""
        shape = (rounds, slots, self.arcs.size)
        return self.propagation.noise_std * self._stream(Stream.NOISE).standard_normal(shape)

    def attenuate(self, gains: Array, positions: Array) -> Array:
        """Apply path loss and radio range to one round's gains."""
        model, arcs = self.propagation, self.arcs
        if not model.depends_on_positions:
            return gains
        distances = np.linalg.norm(positions[arcs.senders] - positions[arcs.receivers], axis=1)
        if model.path_loss_exponent:
            # The exponent is that of power, and a gain is an amplitude.
            relative = np.maximum(distances / model.reference_distance, 1.0)
            loss = relative ** (-model.path_loss_exponent / 2)
            if arcs.fixed_gains is not None:
                loss = np.where(np.isnan(arcs.fixed_gains), loss, 1.0)
            gains = gains * loss
        if model.radio_range is not None:
            gains = gains * (distances <= model.radio_range)
        return gains

    def strongest_reception(self) -> float:
        """The largest Y' to expect at any robot, with every link up and no path loss."""
        model, arcs = self.propagation, self.arcs
        if model.trace is not None:
            gains = model.trace.strongest()
        elif model.time_varying:
            gains = np.full(len(arcs), model.fading.mean())
        else:
            gains = self._constant_gains[0]
        return float(arcs.sum_per_receiver(self._with_edge_gains(gains)).max())

    def typical_gain(self) -> float:
        """The root mean square of a gain, before path loss."""
        model = self.propagation
        if model.trace is not None:
            squares = np.full(len(self.arcs), model.trace.mean_square())
        else:
            quantiles = model.fading.ppf((np.arange(1000) + 0.5) / 1000)
            squares = np.full(len(self.arcs), np.mean(quantiles**2))
        return float(np.sqrt(np.mean(self._with_edge_gains(np.sqrt(squares)) ** 2)))

    def _with_edge_gains(self, gains: Array) -> Array:
        """A gain that an edge gives takes the place of the drawn one."""
        fixed = self.arcs.fixed_gains
        return gains if fixed is None else np.where(np.isnan(fixed), gains, fixed)

    @cached_property
    def _constant_gains(self) -> Array:
        return self._per_arc(self._fade(1))

    @cached_property
    def _link_of_arc(self) -> Indices:
        pair = np.minimum(np.arange(len(self.arcs)), self.arcs.reverse)
        return np.unique(pair, return_inverse=True)[1]

    def _per_arc(self, per_link: Array) -> Array:
        return per_link[:, self._link_of_arc] if self.propagation.reciprocal else per_link

    def _stream(self, stream: Stream) -> np.random.Generator:
        if stream not in self._streams:
            self._streams[stream] = stream.of(self._seed)
        return self._streams[stream]

    def _fade(self, rounds: int) -> Array:
        fading, rng = self.propagation.fading, self._stream(Stream.FADING)
        if self.propagation.correlation:
            gains = fading.ppf(self._correlated_quantiles(rounds, rng))
        elif isinstance(fading, Uniform | Nakagami | Rician):
            return fading.rvs(size=(rounds, self._links), random_state=rng)
        else:
            # A user's distribution may spend random numbers differently in blocks.
            draws = [fading.rvs(size=(self._links,), random_state=rng) for _ in range(rounds)]
            gains = np.array(draws, dtype=float)
        if not (np.isfinite(gains) & (gains >= 0)).all():
            raise InputError(
                "channel.fading drew a negative or non-finite gain; "
                "use a distribution on the positive numbers"
            )
        return gains

    def _correlated_quantiles(self, rounds: int, rng: np.random.Generator) -> Array:
        """A Gauss-Markov process per link, mapped to (0, 1): any fading keeps its distribution."""
        from scipy.special import ndtr

        kept = self.propagation.correlation
        process = rng.standard_normal((rounds, self._links))
        for row in process:
            if self._last_process is not None:
                row[:] = kept * self._last_process + math.sqrt(1 - kept * kept) * row
            self._last_process = row
        return ndtr(process)
