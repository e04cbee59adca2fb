"""The simulator's round, played for one trial or for many side by side."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array, Mask, widened
from consensus_ros.motion.kinematics import as_rows
from consensus_ros.motion.motion_checks import Finding
from consensus_ros.motion.simulated_bases import SimulatedBases
from consensus_ros.protocol.controller import Controller
from consensus_ros.protocol.events import Ending
from consensus_ros.protocol.outcome import OutcomeJudge, may_have_ended
from consensus_ros.protocol.signal_frame import SignalFrame
from consensus_ros.scenario.swarm import Swarm, new_medium
from consensus_ros.scenario.types import Scenario
from consensus_ros.simulation.vehicles import SimulatedVehicles


def require_simulated(scenario: Scenario) -> None:
    if scenario.motion.is_external:
        raise InputError(
            f"{scenario.source}: motion.model is 'external', and your own robots cannot be "
            "simulated; add --set motion.model=unicycle"
        )


class Lockstep:
    """Trials of one scenario. Arrays are shaped (numbers of a state, trials, robots)."""

    def __init__(
        self,
        swarms: Sequence[Swarm],
        log_poses: bool = False,
        bases: type[SimulatedBases] = SimulatedBases,
    ) -> None:
        self.swarms = list(swarms)
        self._scenario = scenario = swarms[0].scenario
        self.round = 0
        self.medium = new_medium(swarms)
        self.vehicles = (
            SimulatedVehicles(swarms, log_poses, bases) if scenario.motion.drives else None
        )
        self.frames = [SignalFrame.around(swarm, swarm.starts) for swarm in swarms]
        self._states = _side_by_side([widened(swarm.starts, scenario.width) for swarm in swarms])
        self.setpoints: Array = np.full_like(self._states, np.nan)
        """Those of the last round: a robot's own state if it held still, and NaN if it had none."""
        self.refused: Mask = np.zeros(self._states.shape[1:], dtype=bool)
        self.ended: Mask = np.zeros(len(swarms), dtype=bool)
        self._offsets = _side_by_side([swarm.offsets for swarm in swarms])
        self._anchors = _side_by_side([frame.anchors for frame in self.frames])
        self._reaches = np.array([[frame.reach] for frame in self.frames])
        self._controller = Controller.of(scenario, np.array([swarm.steps for swarm in swarms]))
        self._take_stock()
        self._judges = [OutcomeJudge(swarm) for swarm in swarms]

    @property
    def positions(self) -> Array:
        return self.states[: self._scenario.dimensions]

    def endings(self) -> dict[int, Ending]:
        """The trials that end at the start of this round."""
        positions, endings = self.positions, {}
        for trial in may_have_ended(
            self._scenario, self.round, positions, self._offsets, self.refused
        ):
            if self.ended[trial]:
                continue
            refused = np.flatnonzero(self.refused[trial]).tolist()
            if ending := self._judges[trial].judge(self.round, positions[:, trial].T, refused):
                endings[trial], self.ended[trial] = ending, True
        return self._conclude(endings) if endings else endings

    def play_round(self) -> Array:
        """Transmit, decide and move. Returns what the robots heard: each Y, and then Y'."""
        signals = self.states - self._anchors
        heard = self.medium.transmit(signals, self.positions)
        result, moves, self.refused = self._controller.decide(
            self.round, list(signals), list(heard[:-1]), heard[-1], self._reaches
        )
        self._states = self.setpoints = np.where(moves, result + self._anchors, self._states)
        if self._someone_is_absent or self.refused.any():
            self.setpoints = np.where(self.refused | np.isnan(signals[0]), np.nan, self._states)
        if self.vehicles:
            x, y = self._states[:2]
            self.vehicles.drive(np.where(moves, x + 1j * y, np.nan), self._scenario.period)
        self.round += 1
        self._take_stock()
        return heard

    def drop_ended(self) -> None:
        trials = np.flatnonzero(~self.ended)
        self.ended = self.ended[trials]
        self.medium.keep(trials)
        self.swarms = [self.swarms[trial] for trial in trials]
        self._judges = [self._judges[trial] for trial in trials]
        self._states, self._anchors = self._states[:, trials], self._anchors[:, trials]
        if self.vehicles:
            self.vehicles.keep(trials)
        self._take_stock()
        self._offsets, self._reaches = self._offsets[:, trials], self._reaches[trials]
        self._controller = dataclasses.replace(self._controller, step=self._controller.step[trials])

    def _take_stock(self) -> None:
        """Set `states` to what the robots report at the start of a round; NaN if absent."""
        absent = np.zeros(self._states.shape[1:], dtype=bool)
        absent[:, self._scenario.faulty_robots(self.round)] = True
        if self.vehicles:
            believed = self.vehicles.positions
            self._states = np.array([believed.real, believed.imag, *self._states[2:]])
            absent |= self.vehicles.findings > 0
        self._someone_is_absent = absent.any()
        self.states = np.where(absent, np.nan, self._states) if absent.any() else self._states

    def _conclude(self, endings: dict[int, Ending]) -> dict[int, Ending]:
        if self.vehicles is None:
            return {trial: self._judges[trial].conclude(end) for trial, end in endings.items()}
        gaps, truths = self.vehicles.come_to_rest(np.array(list(endings)))
        for trial, gap, truth in zip(endings, gaps.tolist(), as_rows(truths), strict=True):
            findings = self.vehicles.findings[trial].tolist()
            lost = {robot: Finding(code).text for robot, code in enumerate(findings) if code}
            truth = truth if self._scenario.vehicle.misreports else None
            endings[trial] = self._judges[trial].conclude(endings[trial], lost, gap, truth)
        return endings


def _side_by_side(tables: Sequence[Array]) -> Array:
    """From (trials, robots, numbers) to (numbers, trials, robots)."""
    return np.ascontiguousarray(np.array(tables).transpose(2, 0, 1))
