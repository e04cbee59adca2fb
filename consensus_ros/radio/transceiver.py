"""One robot's radio. In each window it sends or listens, and each round it hands over its sums."""

from collections import deque
from enum import Enum, auto

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.radio.bands import Comb
from consensus_ros.radio.counters import DoneCounter, LeaderCounter
from consensus_ros.radio.link import Link, Role
from consensus_ros.radio.modem import Modem, Reception, Unheard
from consensus_ros.radio.objection import OwnProgress, hears_one_too_far_off
from consensus_ros.radio.schedule import Schedule
from consensus_ros.radio.spectrum import Samples
from consensus_ros.radio.watch import LinkWatch, what_spoils, why_alone

_TURNS_AFTER_THE_END, _TURNS_UNTIL_SILENT = 6, 16
_WINDOWS_OF_CONTACT = 5
"""A radio that has heard fewer, and not even one for every other turn, has been alone."""
_GAIN_OF_WHAT_IS_EXPECTED = 1e-6


class Window(Enum):
    SENT = auto()
    HEARD = auto()


class Transceiver:
    def __init__(self, link: Link, role: Role, rng: np.random.Generator) -> None:
        self._link, self.role, places = link, role, link.plan.places
        self.modem = Modem(link.plan, role.robot, rng)
        self._schedule = Schedule(link.duty_cycle, link.plan.seconds, rng)
        self.watch = LinkWatch(link, self._schedule.period)
        self.done = DoneCounter(places[Comb.DONE]) if places[Comb.DONE] else None
        self.leader = (
            LeaderCounter(places[Comb.LEADER], role.leads) if places[Comb.LEADER] else None
        )
        self._progress = OwnProgress(link, role)
        self._follows_a_flock = bool(self.leader) and len(link.spans) > link.dimensions
        self._listens: deque[bool] = deque()
        """For each window that has been sent and not yet received."""
        self._signal: Array | None = None
        self._sums = np.zeros(len(link.spans) + 1)
        self._last_means: Array | None = None
        self.turns = 0.0
        """Its clock: how many times a robot has sent so far, on average."""
        self._heard_at: dict[int, float] = {}
        """By name, in `turns`."""
        self._turns_since_done = 0.0

    @property
    def listens(self) -> bool:
        """Whether the next window to be received is one in which this radio does not send."""
        return self._listens[0]

    @property
    def is_done(self) -> bool:
        """Whether it knows that no robot objects to the end of the run."""
        return self.done is not None and self.done.is_done

    @property
    def has_told_the_others(self) -> bool:
        return self._turns_since_done > _TURNS_AFTER_THE_END

    @property
    def is_lost(self) -> bool:
        return self.leader is not None and self.leader.is_lost and not self.is_done

    @property
    def why_it_heard_too_little(self) -> Unheard | None:
        """Over the whole run, for its position to mean anything."""
        counts, enough = self.watch.counts, min(_WINDOWS_OF_CONTACT, max(self.turns // 2, 1))
        is_alone = counts[None] < enough and not self.role.is_deaf
        return what_spoils(counts) or (why_alone(counts) if is_alone else None)

    def has_heard(self, robot: int, lately: bool = False) -> bool:
        heard_at = self._heard_at.get(robot % self._link.plan.places[Comb.NAME])
        return heard_at is not None and not (lately and self.turns > heard_at + _TURNS_UNTIL_SILENT)

    def send(self, signal: Array | None) -> Samples | None:
        """The next window; None for one of zeros. Without a signal it only listens."""
        self._signal, turn = signal, self._schedule.next_turn(signal is not None)
        self._listens.append(not turn.sends)
        self._pass_a_window()
        if signal is None or not turn.sends:
            return None
        levels = [counter.level if counter else 0 for counter in (self.done, self.leader)]
        values = np.clip(signal / self._link.spans, -1, 1)
        return self.modem.modulate(values, levels, turn.begins, turn.ends)

    def receive(self, samples: Samples) -> Window | Unheard:
        """Add a window to the sums, unless this radio sent in it or it is unusable."""
        if not self._listens.popleft():
            return Window.SENT
        heard = self.modem.demodulate(samples)
        self.watch.note(heard if isinstance(heard, Unheard) else None)
        if isinstance(heard, Unheard):
            return heard
        self._sums += heard.lines.gain_sum * np.append(self._link.spans * heard.lines.means, 1)
        self._read_the_combs(heard)
        return Window.HEARD

    def take_sums(self, signal: Array | None) -> Array:
        """Y and then Y' of the windows since the last call; all zero if the robot should stand."""
        link, sums, self._sums = self._link, self._sums, np.zeros_like(self._sums)
        if signal is None or self.is_done or self.is_lost:
            return 0 * sums
        if sums[-1]:
            self._last_means = sums[:-1] / sums[-1]
            error = self._last_means - signal
            # Tones that overlap beat, and the swarm would take a random walk on that noise.
            error *= np.minimum(np.abs(error) / np.maximum(link.dead_bands, 1e-300), 1) ** 2
            return sums[-1] * np.append(signal + error, 1)
        if not self._follows_a_flock or self._last_means is None:
            return sums
        # A flock goes on as it was last heard. So a follower keeps its velocity while it sends.
        position, velocity = np.split(self._last_means, 2)
        travel = link.windows_per_round * link.plan.seconds * velocity
        self._last_means = np.concatenate([position + travel, velocity])
        return _GAIN_OF_WHAT_IS_EXPECTED * np.append(self._last_means, 1)

    def _pass_a_window(self) -> None:
        self.turns += 1 / self._schedule.period
        self._turns_since_done += 1 / self._schedule.period if self.is_done else 0
        if self.leader:
            self.leader.wait(self._link.plan.seconds)
        if self._signal is not None:
            self.watch.look_for_a_fault(self._signal)
            self._progress.note(self._signal)
        if self.done is None:
            return
        misses_someone = not all(map(self.has_heard, self.role.neighbours))
        if self._signal is None or self._progress.is_under_way or misses_someone or self.is_lost:
            self.done.start_over()
        elif self.role.is_deaf:
            self.done.hear(np.array([self.done.level]))

    def _read_the_combs(self, heard: Reception) -> None:
        self._heard_at |= dict.fromkeys(heard.places[Comb.NAME].tolist(), self.turns)
        if self.leader:
            self.leader.hear(heard.places[Comb.LEADER])
        if self.done and self._signal is not None:
            self.done.hear(heard.places[Comb.DONE])
            if hears_one_too_far_off(self._link, self._signal, heard):
                self.done.start_over()
