"""Which offsets hold in which round, as a formation changes its shape."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.model.arrays import Array
from consensus_ros.model.shapes import closest_pair
from consensus_ros.scenario.placement import changed_offsets
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.travel_checks import why_impossible
from consensus_ros.scenario.types import ShapeChange


class ShapeSchedule:
    """The scenario's changes of shape, and those that are asked for during the run.

    A shape is known by its first round.
    """

    def __init__(self, offsets: Array, changes: Mapping[int, Array]) -> None:
        self.shapes = {0: offsets, **changes}
        self.last_change = max(self.shapes)
        """The first round of the last shape; 0 if the shape never changes."""

    @classmethod
    def of(cls, swarm: Swarm) -> "ShapeSchedule":
        return cls(swarm.offsets, swarm.offset_changes)

    def shape_at(self, round_: int) -> int:
        if round_ >= self.last_change:
            return self.last_change
        return max(first for first in self.shapes if first <= max(round_, 0))

    def at(self, round_: int) -> Array:
        return self.shapes[self.shape_at(round_)]

    def add(self, first_round: int, offsets: ArrayLike) -> None:
        self.shapes[first_round] = np.asarray(offsets, dtype=float)
        self.last_change = max(self.shapes)


def change_shape(swarm: Swarm, schedule: ShapeSchedule, shape: str, first_round: int) -> str | None:
    """Add a shape at the spacing that then holds, or say why the robots could not stand in it."""
    scenario, formation = swarm.scenario, swarm.scenario.formation
    assert formation is not None
    if scenario.dimensions == 1 and shape != "line":
        return f"a {shape} needs two coordinates"
    before = schedule.at(first_round)
    offsets = changed_offsets(formation, before, ShapeChange(0, shape, closest_pair(before)[2]))
    separation = scenario.motion.separation if scenario.motion.drives else 0
    if problem := why_impossible(swarm, offsets, separation):
        return problem
    schedule.add(first_round, offsets)
    return None
