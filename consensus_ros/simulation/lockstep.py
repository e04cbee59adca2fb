"""The simulator's round, played for one trial or for many side by side."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from consensus_ros.agent.controller import Controller
from consensus_ros.agent.formation import ShapeSchedule
from consensus_ros.agent.leader import Leader
from consensus_ros.agent.signal_frame import SignalFrame
from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array, Mask, widened
from consensus_ros.motion.backends.kinematic import KinematicBases
from consensus_ros.motion.localisation.motion_checks import Finding
from consensus_ros.protocol.events import Ending
from consensus_ros.protocol.outcome import OutcomeJudge, may_have_ended
from consensus_ros.scenario.connectivity import timed_out_followers
from consensus_ros.scenario.swarm import Swarm, new_medium
from consensus_ros.scenario.types import Scenario
from consensus_ros.simulation.vehicles import SimulatedVehicles
from consensus_ros.world.plane import as_rows


def require_simulated(scenario: Scenario) -> None:
    if scenario.has_own_radios:
        raise InputError(
            f"{scenario.source}: radio.transmit and radio.receive name real streams; to simulate "
            "the air, add --set radio.transmit=null --set radio.receive=null"
        )
    if scenario.motion.is_external:
        raise InputError(
            f"{scenario.source}: motion.model is 'external', and your own robots cannot be "
            "simulated; add --set motion.model=unicycle"
        )


class RunningTrial:
    """What a trial has to itself."""

    def __init__(self, swarm: Swarm) -> None:
        self.swarm, self.shapes = swarm, ShapeSchedule(swarm)
        self.frame = SignalFrame.around(swarm, swarm.starts)
        self.judge = OutcomeJudge(swarm, self.shapes)
        self.leaders = {robot: Leader(swarm, robot) for robot in swarm.scenario.leaders}


class Lockstep:
    """Trials of one scenario. Arrays are shaped (numbers of a state, trials, robots)."""

    def __init__(
        self,
        swarms: Sequence[Swarm],
        log_poses: bool = False,
        bases: type[KinematicBases] = KinematicBases,
    ) -> None:
        self._scenario = scenario = swarms[0].scenario
        self.trials = [RunningTrial(swarm) for swarm in swarms]
        self.ended: Mask = np.zeros(len(swarms), dtype=bool)
        self.round = 0
        self.medium = new_medium(swarms)
        self.vehicles = None
        if scenario.motion.drives:
            self.vehicles = SimulatedVehicles(swarms, log_poses, bases)
        self._states = _side_by_side([widened(swarm.starts, scenario.width) for swarm in swarms])
        self.setpoints: Array = np.full_like(self._states, np.nan)
        """Those of the last round: a robot's own state if it held still, and NaN if it had none."""
        self._refused: Mask = np.zeros(self._states.shape[1:], dtype=bool)
        self._offsets, self._anchors = self._offsets_and_anchors()
        # On small arrays NumPy is three times as fast if they are contiguous and of one shape.
        self._reaches = np.array([np.full(t.swarm.size, t.frame.reach) for t in self.trials])
        follows = np.ones_like(self._refused)
        follows[:, list(scenario.leaders)] = False
        self._controller = Controller.of(scenario, np.array([s.steps for s in swarms]), follows)
        self.states = self._reported_states()
        """What the robots report at the start of this round; NaN if they are absent."""

    @property
    def positions(self) -> Array:
        return self.states[: self._scenario.dimensions]

    def endings(self) -> dict[int, Ending]:
        """The trials that end at the start of this round, by their row."""
        positions, endings = self.positions, {}
        for row in may_have_ended(
            self._scenario, self.round, positions, self._offsets, self._refused
        ):
            if self.ended[row]:
                continue
            refused = np.flatnonzero(self._refused[row]).tolist()
            if ending := self.trials[row].judge.judge(self.round, positions[:, row].T, refused):
                endings[row], self.ended[row] = ending, True
        return self._conclude(endings) if endings else endings

    def play_round(self) -> Array:
        """Transmit, decide and move. Returns what the robots heard: each Y, and then Y'."""
        signals = self.states - self._anchors
        sent = self._without_leaderless(signals) if self._scenario.leaders else signals
        heard = np.ascontiguousarray(self.medium.transmit(sent, self.positions))
        result, moves, self._refused = self._controller.decide(
            self.round, signals, heard[:-1], heard[-1], self._reaches
        )
        next_states = np.array(result) + self._anchors
        if np.count_nonzero(moves) == moves.size:  # The usual case, in which a copy is quicker.
            self.setpoints = next_states.copy()
        else:
            next_states = np.where(moves, next_states, self._states)
            self.setpoints = np.where(self._refused | np.isnan(signals[0]), np.nan, next_states)
        if self._scenario.leaders or self.vehicles:
            self._move(next_states, moves, signals, heard)
        self._states = next_states
        self.round += 1
        if self.round in self.trials[0].swarm.offset_changes:
            self._offsets, self._anchors = self._offsets_and_anchors()
        self.states = self._reported_states()
        return heard

    def drop_ended(self) -> None:
        rows = np.flatnonzero(~self.ended)
        self.trials, self.ended = [self.trials[row] for row in rows], self.ended[rows]
        self.medium.keep(rows)
        if self.vehicles:
            self.vehicles.keep(rows)
        self._states, self.states = self._states[:, rows], self.states[:, rows]
        self._offsets, self._anchors = self._offsets[:, rows], self._anchors[:, rows]
        self._reaches = self._reaches[rows]
        step, follows = self._controller.step[rows], self._controller.follows[rows]
        self._controller = dataclasses.replace(self._controller, step=step, follows=follows)

    def _without_leaderless(self, signals: Array) -> Array:
        for row, trial in enumerate(self.trials):
            if (muted := timed_out_followers(trial.swarm, self.positions[:, row].T)) is not None:
                signals = signals.copy()
                signals[:, row, muted] = np.nan
        return signals

    def _move(self, states: Array, moves: Mask, signals: Array, heard: Array) -> None:
        """Let the leaders take their steps and the vehicles drive, and change `states` to match."""
        scenario = self._scenario
        positions, memory = np.split(states, [scenario.dimensions])
        velocities = memory.copy() if scenario.rule.remembers_velocity else np.zeros_like(positions)
        for row, trial in enumerate(self.trials):
            for robot, leader in trial.leaders.items():
                own = np.s_[:, row, robot]
                if np.isnan(signals[own][0]):
                    continue
                sums, gain_sum = heard[own][:-1], heard[own][-1]
                lag = signals[own] - (sums / gain_sum if gain_sum else signals[own])
                step = leader.step(self.round, positions[own], self._offsets[own], lag)
                goal, velocities[own], memory[own] = step
                if goal is not None:
                    positions[own], moves[row, robot] = goal, True
        if self.vehicles:
            goals = np.where(moves, positions[0] + 1j * positions[1], np.nan)
            self.vehicles.drive(goals, velocities[0] + 1j * velocities[1], scenario.period)

    def _offsets_and_anchors(self) -> tuple[Array, Array]:
        offsets, width = (
            [trial.shapes.at(self.round) for trial in self.trials],
            self._scenario.width,
        )
        anchors = [t.frame.anchors(own, width) for t, own in zip(self.trials, offsets, strict=True)]
        return _side_by_side(offsets), _side_by_side(anchors)

    def _reported_states(self) -> Array:
        if not (self.vehicles or self._scenario.faults):
            return self._states
        absent = np.zeros(self._states.shape[1:], dtype=bool)
        absent[:, self._scenario.faulty_robots(self.round)] = True
        if self.vehicles:
            self._states[:2] = self.vehicles.positions.real, self.vehicles.positions.imag
            absent |= self.vehicles.findings > 0
        return np.where(absent, np.nan, self._states)

    def _conclude(self, endings: dict[int, Ending]) -> dict[int, Ending]:
        if self.vehicles is None:
            return {row: self.trials[row].judge.conclude(end) for row, end in endings.items()}
        gaps, truths = self.vehicles.come_to_rest(np.array(list(endings)))
        for row, gap, truth in zip(endings, gaps.tolist(), as_rows(truths), strict=True):
            findings = self.vehicles.findings[row].tolist()
            distrusted = {robot: Finding(code).text for robot, code in enumerate(findings) if code}
            truth = truth if self._scenario.motion.misreports else None
            endings[row] = self.trials[row].judge.conclude(endings[row], distrusted, gap, truth)
        return endings


def _side_by_side(tables: Sequence[Array]) -> Array:
    """From (trials, robots, numbers) to (numbers, trials, robots)."""
    return np.ascontiguousarray(np.array(tables).transpose(2, 0, 1))
