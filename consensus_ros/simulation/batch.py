"""Many trials of one scenario, with only their results kept."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from consensus_ros.model.arrays import Array, spread
from consensus_ros.model.rules import decay_factor, update_all
from consensus_ros.model.superposition import Mixer
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario
from consensus_ros.simulation.air import squelch
from consensus_ros.simulation.events import Ending, Outcome, Snapshot
from consensus_ros.simulation.single import simulate_events
from consensus_ros.simulation.workspace import Workspace

_GAINS_PER_ROUND = 40_000
"""Enough trials side by side to hide NumPy's cost per call, and few enough to stay in cache."""
_GAINS_PER_BLOCK = 400_000
_MOST_ROUNDS_PER_BLOCK = 64


@dataclass(frozen=True, eq=False)
class Trial:
    """Positions are given less their offsets, a row per robot."""

    seed: int
    outcome: Outcome
    rounds: int
    starts: Array
    finals: Array

    @property
    def value(self) -> Array:
        return self.finals.mean(axis=0)

    @property
    def error(self) -> float:
        """The distance of the meeting point from the true average."""
        return float(np.linalg.norm(self.value - self.starts.mean(axis=0)))

    @property
    def spread(self) -> float:
        return spread(self.finals)


def batch_size(scenario: Scenario) -> int:
    """How many trials are best run side by side."""
    if not _fits_a_batch(scenario):
        return 1
    return min(max(_GAINS_PER_ROUND // len(Swarm(scenario).arcs), 1), 256)


def run_trials(scenario: Scenario, seeds: Sequence[int]) -> list[Trial]:
    """Each trial is, bit for bit, what `simulate` gives for its seed."""
    if not _fits_a_batch(scenario):
        return [_alone(Swarm(scenario, seed)) for seed in seeds]
    size, trials = batch_size(scenario), []
    for first in range(0, len(seeds), size):
        trials += _Batch([Swarm(scenario, seed) for seed in seeds[first : first + size]]).run()
    return trials


def _fits_a_batch(scenario: Scenario) -> bool:
    """Whether the gains can be drawn ahead and the rule is known to work on stacked arrays."""
    return (
        not scenario.motion.drives
        and scenario.protocol.kind in ("superposition", "laplacian", "naive")
        and not Swarm(scenario).propagation.depends_on_positions
    )


def _alone(swarm: Swarm) -> Trial:
    for event in simulate_events(swarm):
        if isinstance(event, Snapshot):
            last = event
        elif isinstance(event, Ending):
            outcome = event.outcome
    offsets = swarm.offsets
    return Trial(swarm.seed, outcome, last.round, swarm.starts - offsets, last.states - offsets)


class _Batch:
    """Arrays are shaped (trials, coordinates, robots). Finished trials leave between blocks."""

    def __init__(self, swarms: list[Swarm]) -> None:
        self._scenario = swarms[0].scenario
        self._all = swarms
        self._results: dict[int, Trial] = {}
        self._active = list(range(len(swarms)))
        self._channels = [swarm.new_channel() for swarm in swarms]
        offsets, kind = swarms[0].offsets, self._scenario.protocol.kind
        spaces = [Workspace.around(swarm.starts - offsets, kind) for swarm in swarms]
        self._offsets = np.ascontiguousarray(offsets.T)
        self._anchors = np.array([space.origin for space in spaces])[:, :, None] + self._offsets
        self._reaches = np.array([space.reach for space in spaces])[:, None, None]
        self._steps = np.array([swarm.steps for swarm in swarms])[:, None]
        self._positions = np.array([swarm.starts.T for swarm in swarms])

    def run(self) -> list[Trial]:
        round_, mixer = 0, None
        self._judge(0)
        while len(self._results) < len(self._all):
            running = [index not in self._results for index in self._active]
            if mixer is None or not all(running):
                self._keep(np.flatnonzero(running))
                swarms = [self._all[index].arcs for index in self._active]
                block = min(
                    max(_GAINS_PER_BLOCK // sum(map(len, swarms)), 1), _MOST_ROUNDS_PER_BLOCK
                )
                mixer = Mixer(swarms, block)
            rounds = min(block, self._scenario.rounds - round_)
            self._run_block(mixer, round_, rounds)
            round_ += rounds
        return [self._results[index] for index in range(len(self._all))]

    def _keep(self, rows: np.ndarray) -> None:
        self._active = [self._active[row] for row in rows]
        self._anchors, self._reaches = self._anchors[rows], self._reaches[rows]
        self._steps, self._positions = self._steps[rows], self._positions[rows]

    def _run_block(self, mixer: Mixer, first: int, rounds: int) -> None:
        scenario, rule = self._scenario, self._all[0].rule
        channels = [self._channels[index] for index in self._active]
        slots = scenario.dimensions + 1
        for row, channel in enumerate(channels):
            mixer.load(row, channel.draw_gains(rounds))
        noise = None
        if scenario.channel.noise_std:
            noise = np.stack([channel.draw_noise(rounds, slots) for channel in channels], axis=1)
        sent = np.ones((len(channels), slots, self._all[0].size))
        nearest_reach = self._reaches.min()
        for index, round_ in enumerate(range(first, first + rounds)):
            signals = np.subtract(self._positions, self._anchors, out=sent[:, :-1])
            heard = mixer.superpose(index, sent)
            if noise is not None:
                heard = heard + squelch(noise[index], heard)
            steps = self._steps * decay_factor(round_) if scenario.protocol.decay else self._steps
            moved = update_all(rule, signals, heard, steps)
            if heard[:, -1].all() and np.abs(moved).max() <= nearest_reach:
                self._positions = moved + self._anchors
            else:
                sane = (np.abs(moved) <= self._reaches).all(axis=1, keepdims=True)
                moves = sane & (heard[:, -1:] != 0)
                self._positions = np.where(moves, moved + self._anchors, self._positions)
                self._finish((~sane).sum(axis=(1, 2)) > 0, Outcome.DIVERGED, round_ + 1)
            self._judge(round_ + 1)

    def _judge(self, round_: int) -> None:
        tolerance = self._scenario.tolerance
        if tolerance is not None:
            sides = np.ptp(self._positions - self._offsets, axis=2)
            self._finish(
                np.sqrt((sides * sides).sum(axis=1)) <= tolerance, Outcome.CONVERGED, round_
            )
        if round_ == self._scenario.rounds:
            outcome = Outcome.COMPLETED if tolerance is None else Outcome.MISSED
            self._finish(np.ones(len(self._active), dtype=bool), outcome, round_)

    def _finish(self, which: np.ndarray, outcome: Outcome, round_: int) -> None:
        for row in np.flatnonzero(which):
            index = self._active[row]
            if index not in self._results:
                swarm = self._all[index]
                finals = np.ascontiguousarray((self._positions[row] - self._offsets).T)
                starts = swarm.starts - swarm.offsets
                self._results[index] = Trial(swarm.seed, outcome, round_, starts, finals)
