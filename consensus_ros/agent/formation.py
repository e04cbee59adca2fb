"""Which offsets hold in which round, as a formation changes its shape."""

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.model.arrays import Array
from consensus_ros.model.shapes import closest_pair
from consensus_ros.scenario.placement import changed_offsets
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.travel_checks import why_impossible


class ShapeSchedule:
    """The scenario's changes of shape, and those that are asked for during the run."""

    def __init__(self, swarm: Swarm) -> None:
        self._by_first_round = {0: swarm.offsets, **swarm.offset_changes}
        self.last_change = max(self._by_first_round)
        """The first round of the last shape; 0 if the shape never changes."""

    def all(self) -> list[Array]:
        return list(self._by_first_round.values())

    def at(self, round_: int) -> Array:
        if round_ >= self.last_change:
            return self._by_first_round[self.last_change]
        return self._by_first_round[max(k for k in self._by_first_round if k <= max(round_, 0))]

    def add(self, first_round: int, offsets: ArrayLike) -> None:
        self._by_first_round[first_round] = np.asarray(offsets, dtype=float)
        self.last_change = max(self._by_first_round)


def change_shape(swarm: Swarm, schedule: ShapeSchedule, shape: str, first_round: int) -> str | None:
    """Add a shape at the spacing that then holds, or say why the robots could not stand in it."""
    scenario, formation = swarm.scenario, swarm.scenario.formation
    assert formation is not None
    if scenario.dimensions == 1 and shape != "line":
        return f"a {shape} needs two coordinates"
    before = schedule.at(first_round)
    offsets = changed_offsets(formation, before, shape, closest_pair(before)[2])
    separation = scenario.motion.separation if scenario.motion.drives else 0
    if problem := why_impossible(swarm, offsets, separation):
        return problem
    schedule.add(first_round, offsets)
    return None
