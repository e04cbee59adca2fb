"""The simulated air between transceivers, sample by sample."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array, Indices, Stream
from consensus_ros.model.channel import Channel
from consensus_ros.radio.front_ends import LEAK_DELAY, Air, FrontEnd, Interferer
from consensus_ros.radio.link import Link, Role
from consensus_ros.radio.spectrum import POWER, Samples, receiver_window
from consensus_ros.radio.transceiver import Transceiver, Window

_LATEST_ECHO = 5  # samples
_WINDOWS_OF_NOISE = 32
"""Drawn once. Each window takes a stretch of them from anywhere, at any phase, which is faster."""


class RadioMedium:
    """Serves one swarm. The scenario's gain is a link's amplitude, relative to a typical one."""

    def __init__(
        self,
        channel: Channel,
        link: Link,
        roles: Sequence[Role],
        air: Air,
        snr_db: float,
        seed: int,
    ) -> None:
        self._channel, self._link, self._air = channel, link, air
        size, plan, arcs = channel.arcs.size, link.plan, len(channel.arcs)
        self._rng = rng = Stream.RADIO.of(seed)
        self.radios = [
            Transceiver(link, role, np.random.default_rng([Stream.RADIO, seed, role.robot + 1]))
            for role in roles
        ]
        air = air._replace(full_scale=air.full_scale * math.sqrt(max(size / 6, 1)))
        self._ends = [FrontEnd(air, plan, robot, rng) for robot in range(size)]
        self._interferer = Interferer(air, plan, rng)
        noise_std = np.float32(np.sqrt(POWER / 2 * 10 ** (-snr_db / 10)))
        parts = rng.standard_normal(2 * _WINDOWS_OF_NOISE * plan.window, np.float32)
        self._noise = (noise_std * parts).view(np.complex64)
        self._typical_gain = channel.typical_gain()
        self._window_starts = rng.integers(plan.window, size=size)
        self._echoes = air.echo * np.exp(2j * np.pi * rng.random(arcs))
        self._echo_delays = rng.integers(1, _LATEST_ECHO + 1, arcs)
        kept = math.ceil(LEAK_DELAY) + 1
        self._sent = [deque[Samples | None]([None] * kept, kept) for _ in range(size)]
        """Each robot's last windows on the air, with the newest first."""
        self._window = 0
        self._gains, self._residual = np.zeros(arcs), np.zeros(0)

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
            [radio.take_sums(row) for radio, row in zip(self.radios, own, strict=True)]
        )
        # A modem tells nothing of each sender, so they share its Y' as they shared the energy.
        shares = gains / np.maximum(arcs.sum_per_receiver(gains), 1e-300)[arcs.receivers]
        self._gains = shares * heard[arcs.receivers, -1]
        sent = np.column_stack([np.nan_to_num(rows), present])
        self._residual = (heard - arcs.dense(self._gains) @ sent).T
        return heard.T[:, None]

    def last_round(self) -> tuple[Array, Array | None]:
        """The effective gains, and as noise all in the sums that they do not explain."""
        return self._gains, self._residual

    def _play_window(self, signals: list[Array | None], amplitudes: Array) -> Array:
        """Returns the energy that each arc gave to a window which a radio took."""
        arcs, self._window = self._channel.arcs, self._window + 1
        for radio, signal, end, sent in zip(
            self.radios, signals, self._ends, self._sent, strict=True
        ):
            samples = radio.send(signal)
            sent.appendleft(None if samples is None else end.to_the_air(samples, self._window))
        on_the_air = [self._two_windows(robot, 0) for robot in range(arcs.size)]
        is_live = np.array([two is not None for two in on_the_air])[arcs.senders] & (amplitudes > 0)
        energies, interference = np.zeros(len(arcs)), self._interferer.next_window()
        for robot, radio in enumerate(self.radios):
            if not radio.listens or signals[robot] is None:
                radio.receive(np.zeros_like(interference))
                continue
            live = np.flatnonzero(is_live & (arcs.receivers == robot))
            total = interference + self._noise_and_leak(robot)
            shares = self._add_arriving(total, live, amplitudes, on_the_air)
            if radio.receive(self._ends[robot].from_the_air(total)) is Window.HEARD:
                energies[live] = shares
        return energies

    def _two_windows(self, robot: int, ago: int) -> Samples | None:
        """The one that a robot sent so long ago, after the one before; None if both are silent."""
        newer, older = self._sent[robot][ago], self._sent[robot][ago + 1]
        if newer is None and older is None:
            return None
        silence = np.zeros(self._link.plan.window, dtype=np.complex64)
        return np.concatenate([silence if part is None else part for part in (older, newer)])

    def _noise_and_leak(self, robot: int) -> Samples:
        length, rng = self._link.plan.window, self._rng
        first = rng.integers(len(self._noise) - length)
        total = self._noise[first : first + length] * np.complex64(
            np.exp(2j * np.pi * rng.random())
        )
        if self._air.own_leak and (own := self._two_windows(robot, int(LEAK_DELAY))) is not None:
            late_by = math.ceil(LEAK_DELAY % 1 * length)
            total += np.float32(self._air.own_leak) * own[length - late_by : -late_by]
        return total

    def _add_arriving(
        self, total: Samples, live: Indices, amplitudes: Array, on_the_air: list[Samples | None]
    ) -> Array:
        """Add what these arcs carry to their receiver's window. Returns each one's energy in it."""
        arcs, length, energies = self._channel.arcs, len(total), np.zeros(len(live))
        paths = amplitudes[live] * np.exp(2j * np.pi * self._rng.random(len(live)))
        for row, (arc, path) in enumerate(zip(live, paths, strict=True)):
            sender, starts = arcs.senders[arc], self._window_starts
            two_windows = on_the_air[sender]
            assert two_windows is not None
            # The window takes in the end of the sender's last one, and the start of this one.
            first = max((starts[arcs.receivers[arc]] - starts[sender]) % length, _LATEST_ECHO)
            direct, late = (
                two_windows[k : k + length] for k in (first, first - self._echo_delays[arc])
            )
            arriving = np.complex64(path) * direct + np.complex64(path * self._echoes[arc]) * late
            total += arriving
            weighted = arriving * receiver_window(length)
            energies[row] = length * np.vdot(weighted, weighted).real
        return energies
