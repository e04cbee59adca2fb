"""The simulated air between transceivers, sample by sample."""

import numpy as np

from consensus_ros.model.arrays import Array, Indices, Stream
from consensus_ros.model.channel import Channel
from consensus_ros.radio.bands import Link
from consensus_ros.radio.modem import POWER, Samples, receiver_window
from consensus_ros.radio.transceiver import Transceiver, Window

_PATH_DELAY = 50e-9
"""Seconds between a link's two Rayleigh paths."""
_RIPPLE, _RIPPLE_DELAYS = 0.006, (2, 9)
"""Each radio's filters have an echo this weak, some samples late. It makes a ripple of 0.1 dB."""


class RadioMedium:
    """Serves one swarm. The scenario's gain is a link's amplitude, relative to a typical one."""

    def __init__(self, channel: Channel, link: Link, snr_db: float, seed: int) -> None:
        self._channel, self._link = channel, link
        size, plan = channel.arcs.size, link.plan
        self._rng = rng = Stream.RADIO.of(seed)
        self._radios = [
            Transceiver(link, np.random.default_rng([Stream.RADIO, seed, robot + 1]))
            for robot in range(size)
        ]
        self._noise_std = np.float32(np.sqrt(POWER / 2 * 10 ** (-snr_db / 10)))
        self._typical_gain = channel.typical_gain()
        cycles = rng.uniform(-1, 1, (size, 1)) * plan.max_offset / plan.sample_rate
        self._carriers = np.exp(2j * np.pi * cycles * np.arange(plan.window)).astype(np.complex64)
        self._window_starts = rng.integers(plan.window, size=size)
        self._echoes = (_RIPPLE * np.exp(2j * np.pi * rng.random(size))).astype(np.complex64)
        self._echo_delays = rng.integers(*_RIPPLE_DELAYS, size=size)
        self._on_the_air = np.zeros((size, 2 * plan.window), dtype=np.complex64)
        """Each robot's last window, and its current one."""
        self._sent = np.zeros((size, 2), dtype=bool)
        self._gains, self._residual = np.zeros(len(channel.arcs)), np.zeros(0)

    def transmit(self, signals: Array, positions: Array) -> Array:
        arcs, rows = self._channel.arcs, signals[:, 0].T
        own = [None if np.isnan(row[0]) else row for row in rows]
        present = ~np.isnan(rows[:, 0])
        amplitudes = self._channel.attenuate(self._channel.draw_gains(1)[0], positions[:, 0].T)
        amplitudes = np.where(present[arcs.senders] & present[arcs.receivers], amplitudes, 0.0)
        gains = np.zeros(len(arcs))
        for _ in range(self._link.windows_per_round):
            gains += self._play_window(own, amplitudes / self._typical_gain)
        heard = np.array(
            [radio.take_sums(row) for radio, row in zip(self._radios, own, strict=True)]
        )
        self._gains = gains * (heard[arcs.receivers, -1] > 0)
        sent = np.column_stack([np.nan_to_num(rows), present])
        self._residual = (heard - arcs.dense(self._gains) @ sent).T
        return heard.T[:, None]

    def last_round(self) -> tuple[Array, Array | None]:
        """The effective gains, and as noise all in the sums that they do not explain."""
        return self._gains, self._residual

    def _play_window(self, signals: list[Array | None], amplitudes: Array) -> Array:
        """Returns the energy that each arc gave to a window which a radio took."""
        arcs, length = self._channel.arcs, self._link.plan.window
        for robot, (radio, signal) in enumerate(zip(self._radios, signals, strict=True)):
            samples, air = radio.send(signal), self._on_the_air[robot]
            air[:length] = air[length:]
            air[length:] = (
                0 if samples is None else self._filtered(robot, samples) * self._carriers[robot]
            )
            self._sent[robot] = self._sent[robot, 1], samples is not None
        energies = np.zeros(len(arcs))
        for robot, radio in enumerate(self._radios):
            if not radio.listens or signals[robot] is None:
                radio.receive(np.zeros(length, dtype=np.complex64))
                continue
            live = np.flatnonzero((arcs.receivers == robot) & (amplitudes > 0))
            live = live[self._sent[arcs.senders[live]].any(axis=1)]
            samples, shares = self._arriving(robot, arcs.senders[live], amplitudes[live])
            if radio.receive(samples) is Window.HEARD:
                energies[live] = shares
        return energies

    def _arriving(self, robot: int, senders: Indices, amplitudes: Array) -> tuple[Samples, Array]:
        """The window that a robot receives, and each sender's energy in it."""
        plan, rng, weights = self._link.plan, self._rng, receiver_window(self._link.plan.window)
        total = (self._noise_std * rng.standard_normal(2 * plan.window, np.float32)).view(
            np.complex64
        )
        energies = np.zeros(len(senders))
        for row, (sender, amplitude) in enumerate(zip(senders, amplitudes, strict=True)):
            # The window takes in the end of the sender's last one, and the start of this one.
            first = 1 + (self._window_starts[robot] - self._window_starts[sender]) % plan.window
            now, just_before = (
                self._on_the_air[sender, k : k + plan.window] for k in (first, first - 1)
            )
            direct, reflected = rng.standard_normal((2, 2)) @ [1, 1j]
            # The second path is a fraction of a sample late, which is a mix of two samples.
            late = reflected * _PATH_DELAY * plan.sample_rate
            taps = (
                np.array([direct + reflected - late, late]) * amplitude / abs(direct + reflected)
            ).astype(np.complex64)
            arriving = taps[0] * now + taps[1] * just_before
            weighted = arriving * weights
            total += arriving
            energies[row] = plan.window * np.vdot(weighted, weighted).real
        return self._filtered(robot, total * self._carriers[robot].conj()), energies

    def _filtered(self, robot: int, samples: Samples) -> Samples:
        return samples + self._echoes[robot] * np.roll(samples, self._echo_delays[robot])
