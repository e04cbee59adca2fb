"""Deciding when a run is over, and how it ended."""

import math
from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array, Mask, known, spread
from consensus_ros.model.topology import connecting_range
from consensus_ros.protocol.events import Ending, Outcome
from consensus_ros.scenario.document import listing
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario

_SETTLING_TIME = 3.0
_IN_FORMATION = 0.05
"""Without a tolerance, robots that stop this near their formation are not stuck."""


def may_have_ended(
    scenario: Scenario, round_: int, positions: Array, offsets: Array, refused: Mask
) -> Sequence[int]:
    """The trials worth showing to their judge, picked from many at once to keep a batch fast.

    `positions` and `offsets` are shaped (coordinates, trials, robots).
    """
    if round_ >= scenario.rounds or scenario.motion.drives:
        return range(len(refused))
    worth_it = refused.any(axis=1)
    if scenario.tolerance is not None:
        sides = np.ptp(positions - offsets, axis=2)
        worth_it |= np.sqrt((sides * sides).sum(axis=0)) <= scenario.tolerance
    return np.flatnonzero(worth_it).tolist()


class OutcomeJudge:
    """Follows one run, for the channel node and the simulator alike."""

    def __init__(self, swarm: Swarm) -> None:
        self._swarm = swarm
        self._scenario = swarm.scenario
        self._smallest_size = math.inf
        self._last_progress_round = 0

    def judge(
        self, round_: int, positions: Array, refused: Sequence[int] = (), awaited: bool = False
    ) -> Ending | None:
        """Look at the positions at the start of a round.

        `refused` are robots whose controller would not pass on its last result. While a missing
        robot is `awaited`, the others' agreement does not end the run early.
        """
        scenario = self._scenario
        if len(refused):
            return self._divergence(refused)
        last, tolerance = round_ >= scenario.rounds, scenario.tolerance
        if not last and tolerance is None and not scenario.motion.drives:
            return None
        centres = (positions - self._swarm.offsets)[known(positions)]
        error = spread(centres)
        may_end = last or (tolerance is not None and not awaited)
        if len(centres) < 2:
            alone = Ending(Outcome.FAILED, "only one robot is left, with nobody to agree with")
            return alone if last or (may_end and not scenario.motion.is_external) else None
        if tolerance is not None and error <= tolerance and may_end:
            return Ending(Outcome.CONVERGED, f"the robots agree within {tolerance:g}")
        if scenario.motion.drives:
            ending = self._judge_driving(round_, centres, last)
            if ending is not None and may_end:
                return ending
        if not last:
            return None
        if tolerance is None:
            return Ending(Outcome.COMPLETED, f"all rounds ran; the spread is {error:.3g}")
        return Ending(
            Outcome.MISSED,
            f"the spread is still {error:.3g}, above the tolerance {tolerance:g}; raise `rounds`",
        )

    def _divergence(self, refused: Sequence[int]) -> Ending:
        names = listing(self._swarm.names[robot] for robot in refused)
        cure = self._scenario.rule.divergence_advice
        cause = f"the next setpoint of {names} lay far outside the swarm and was not used"
        return Ending(Outcome.DIVERGED, f"{cause}; {cure}")

    def _judge_driving(self, round_: int, centres: Array, last: bool) -> Ending | None:
        scenario = self._scenario
        distances = np.linalg.norm(centres - centres.mean(axis=0), axis=1)
        size = float(np.sqrt((distances**2).mean()))
        if size < self._smallest_size - min(0.01, 0.02 * size):
            self._smallest_size, self._last_progress_round = size, round_
        idle = (round_ - self._last_progress_round) / scenario.rate_hz
        stalled = idle >= scenario.timing.stuck_timeout
        if scenario.gathers and (last or stalled or idle >= _SETTLING_TIME):
            separation = scenario.motion.separation
            # Twice the radius of the tightest packing leaves room for the gaps of a real crowd.
            huddled = distances.max() <= separation * math.sqrt(len(centres))
            # On a sparse topology, robots that touch their neighbours may get no rounder.
            if huddled or (stalled and connecting_range(centres) <= 1.5 * separation):
                reason = (
                    f"the robots stand together, within {distances.max():.2f} m of their centre"
                )
                return Ending(Outcome.GATHERED, reason)
        if stalled and spread(centres) > (scenario.tolerance or _IN_FORMATION):
            return Ending(
                Outcome.STUCK,
                f"no progress for {idle:.0f} s with a spread of {spread(centres):.3g} m; "
                "clear the way, widen the spacing or the arena, or check the network",
            )
        return None
