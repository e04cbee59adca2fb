"""The first half of collision avoidance: a direction that leads round obstacles."""

import numpy as np

from consensus_ros.model.arrays import Array, Mask
from consensus_ros.world.obstacles import Obstacles
from consensus_ros.world.plane import Points, unit, wrap

_TURNS = np.radians(np.arange(-170, 181, 10))
# Left turns cost far more. Two robots that face each other both keep right, and of two whose paths
# cross, one passes behind the other; with a mild preference they drive on side by side.
_TURN_COSTS = np.where(_TURNS > 0, 0.3 + 4 * _TURNS, -_TURNS)
_COST_OF_CHANGING_COURSE = 0.3
_WIDEST_TURN_TO_DEMAND_WAY = np.radians(95)


def free_course(
    wanted: Array,
    lengths: Array,
    last_courses: Array,
    obstacles: Obstacles,
    walls: Array | None,
    demands_way: Mask,
) -> Array:
    """The direction nearest to `wanted` that is clear for `lengths`; NaN where there is none.

    The robots are points here, so the obstacles' radii include theirs. `walls` has the distances
    to the left, lower, right and upper one. A robot that cannot go straight prefers its last
    course, so it follows an obstacle round and does not dither in front of it. One that
    `demands_way` never turns away from its goal.
    """
    offsets, radii = obstacles
    excess = offsets.real**2 + offsets.imag**2 - radii**2
    courses = wanted.copy()
    rows = np.flatnonzero(_blocked(unit(wanted)[:, None], lengths, offsets, excess, walls))
    if not len(rows):
        return courses
    angles = wanted[rows, None] + _TURNS
    walls = None if walls is None else walls[rows]
    blocked = _blocked(unit(angles), lengths[rows], offsets[rows], excess[rows], walls)
    blocked |= demands_way[rows, None] & (np.abs(_TURNS) > _WIDEST_TURN_TO_DEMAND_WAY)
    costs = _TURN_COSTS + _COST_OF_CHANGING_COURSE * np.abs(wrap(angles - last_courses[rows, None]))
    best = np.where(blocked, np.inf, costs).argmin(axis=1)
    courses[rows] = np.where(blocked.all(axis=1), np.nan, wanted[rows] + _TURNS[best])
    return courses


def _blocked(
    directions: Points, lengths: Array, offsets: Points, excess: Array, walls: Array | None
) -> Mask:
    """Which of each robot's directions lead into a disc or a wall, or deeper into one.

    `excess` is each disc's squared distance less its squared radius.
    """
    x, y = directions.real[..., None], directions.imag[..., None]
    along = x * offsets.real[:, None] + y * offsets.imag[:, None]
    # Where on the path the robot is nearest to the disc; there it must still be outside.
    nearest = np.minimum(along, lengths[:, None, None])
    blocked = ((along > 0) & (excess[:, None] < nearest * (2 * along - nearest))).any(axis=-1)
    if walls is not None:
        travel = np.concatenate([-x, -y, x, y], axis=-1) * lengths[:, None, None]
        blocked |= (travel > np.maximum(walls, 0)[:, None] + 1e-9).any(axis=-1)
    return np.asarray(blocked)
