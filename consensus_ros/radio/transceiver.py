"""One robot's radio. In each window it sends or listens, and each round it hands over its sums."""

from collections import deque
from enum import Enum, auto

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.radio.bands import Comb
from consensus_ros.radio.counters import DoneCounter, LeaderCounter
from consensus_ros.radio.link import Link, Role
from consensus_ros.radio.modem import Modem, Reception, Unheard
from consensus_ros.radio.schedule import Schedule
from consensus_ros.radio.spectrum import Samples
from consensus_ros.radio.watch import LinkWatch

_NEAR_A_WAYPOINT = 0.3  # m
_RUNS_AFTER_THE_END = 6
_GAIN_OF_WHAT_IS_EXPECTED = 1e-6


class Window(Enum):
    SENT = auto()
    HEARD = auto()


class Transceiver:
    def __init__(self, link: Link, role: Role, rng: np.random.Generator) -> None:
        self._link, self._role, places = link, role, link.plan.places
        self.modem = Modem(link.plan, role.robot, rng)
        self._schedule = Schedule(link.duty_cycle, link.plan.seconds, rng)
        self.watch = LinkWatch(link, self._schedule.period)
        self.done = DoneCounter(places[Comb.DONE]) if places[Comb.DONE] else None
        self.leader = (
            LeaderCounter(places[Comb.LEADER], role.leads) if places[Comb.LEADER] else None
        )
        self._follows_a_flock = bool(self.leader) and len(link.spans) > link.dimensions
        self._listens: deque[bool] = deque()
        """For each window that has been sent and not yet received."""
        self._signal: Array | None = None
        self._sums = np.zeros(len(link.spans) + 1)
        self._last_means: Array | None = None
        self._waypoints = list(role.waypoints)
        self.unheard_neighbours = set(role.neighbours)
        self.names_heard: set[int] = set()
        self._rested_at: Array | None = None
        self._windows_since_done = 0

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
        return self._windows_since_done > _RUNS_AFTER_THE_END * self._schedule.period

    @property
    def is_lost(self) -> bool:
        return self.leader is not None and self.leader.is_lost and not self.is_done

    def send(self, signal: Array | None) -> Samples | None:
        """The next window; None for one of zeros. Without a signal it only listens."""
        self._signal, turn = signal, self._schedule.next_turn(signal is not None)
        self._listens.append(not turn.sends)
        self._windows_since_done += self.is_done
        self.watch.wait(signal)
        if self.leader:
            self.leader.wait(self._link.plan.seconds)
        if self.done and (signal is None or self._has_its_own_objection(signal)):
            self.done.object()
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
        self._sums += heard.gain_sum * np.append(self._link.spans * heard.means, 1)
        self._count(heard)
        return Window.HEARD

    def take_sums(self, signal: Array | None) -> Array:
        """Y and then Y' of the windows since the last call; all zero if the robot should stand."""
        link, sums, self._sums = self._link, self._sums, np.zeros_like(self._sums)
        if signal is None or self.is_done or self.is_lost:
            return 0 * sums
        if not sums[-1]:
            return self._expected_sums() if self._follows_a_flock else sums
        self._last_means = sums[:-1] / sums[-1]
        error = self._last_means - signal
        # Tones that overlap beat, and the swarm would take a random walk on that noise.
        error *= np.minimum(np.abs(error) / np.maximum(link.dead_bands, 1e-300), 1) ** 2
        return sums[-1] * np.append(signal + error, 1)

    def _expected_sums(self) -> Array:
        """A flock goes on as it was last heard. So a follower keeps its velocity while it sends."""
        link, means = self._link, self._last_means
        if means is None:
            return np.zeros_like(self._sums)
        seconds = link.windows_per_round * link.plan.seconds
        means[: link.dimensions] += seconds * means[link.dimensions :]
        return _GAIN_OF_WHAT_IS_EXPECTED * np.append(means, 1)

    def _count(self, heard: Reception) -> None:
        link, names = self._link, heard.places[Comb.NAME].tolist()
        self.names_heard.update(names)
        self.unheard_neighbours = {
            robot
            for robot in self.unheard_neighbours
            if robot % link.plan.places[Comb.NAME] not in names
        }
        if self.leader:
            self.leader.hear(heard.places[Comb.LEADER])
        if self.done and self._signal is not None:
            self.done.hear(heard.places[Comb.DONE])
            apart = np.abs(link.spans * np.array([heard.lowest, heard.highest]) - self._signal)
            if np.linalg.norm(apart.max(axis=0)[: link.dimensions]) > link.calm_within:
                self.done.object()

    def _has_its_own_objection(self, signal: Array) -> bool:
        link, position, ahead = self._link, signal[: self._link.dimensions], self._waypoints
        near = _NEAR_A_WAYPOINT if len(ahead) > 1 else link.still_within
        if ahead and np.linalg.norm(position - ahead[0]) <= near:
            ahead.pop(0)
        if (
            self._rested_at is None
            or np.linalg.norm(position - self._rested_at) > link.still_within
        ):
            self._rested_at = position
            return True
        return bool(ahead or self.unheard_neighbours) or self.is_lost
