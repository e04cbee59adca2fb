"""Collision avoidance: a barrier that keeps robots apart, and a detour that keeps them moving."""

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.motion.kinematics import wrap
from consensus_ros.motion.sensing import Obstacles

BRAKING_TIME = 0.5
"""A robot closes a gap no faster than gap / BRAKING_TIME, which allows for late commands."""

_LOOK_AHEAD = 0.35
_LOOK_AHEAD_IN_A_CROWD = 0.05
_TURNS = np.radians(np.arange(-170, 181, 10))
# Left turns cost far more. Two robots that face each other both keep right, and of two whose paths
# cross, one passes behind the other; with a mild preference they drive on side by side.
_TURN_COSTS = np.where(_TURNS > 0, 0.3 + 4 * _TURNS, -_TURNS)
_COST_OF_CHANGING_COURSE = 0.3


def safe_fraction(velocities: Array, normals: Array, gaps: Array) -> Array:
    """How much of each velocity may be kept under the barrier condition on every gap.

    `normals` point from each robot to its obstacles. Slowing down never breaks the condition, and
    a differential drive can do it exactly, so the velocity is scaled and not turned. If two robots
    both obey it, their gap shrinks at most exponentially, and never closes.
    """
    closing = np.einsum("rd,rod->ro", velocities, normals)
    allowed = np.maximum(gaps, 0) / BRAKING_TIME
    fractions = np.divide(allowed, closing, out=np.ones_like(closing), where=closing > 1e-12)
    return fractions.min(axis=1, initial=1.0)


def free_course(
    errors: Array,
    courses: Array,
    obstacles: Obstacles,
    clearance: float,
    walls: Array | None,
    gathering: bool,
) -> Array:
    """The direction nearest to each goal along which the way is clear; NaN where there is none.

    `errors` lead from the robots to their goals. A robot that cannot go straight prefers to stay
    on its last course, so it follows an obstacle round and does not dither in front of it. When
    `gathering` round a shared goal, it goes right up to the others and never turns away.
    """
    distances = np.hypot(errors[:, 0], errors[:, 1])
    angles = np.arctan2(errors[:, 1], errors[:, 0])[:, None] + _TURNS
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    needed = np.minimum(distances, _LOOK_AHEAD_IN_A_CROWD if gathering else _LOOK_AHEAD)[
        :, None, None
    ]

    along = directions @ obstacles.offsets.transpose(0, 2, 1)
    outside = (obstacles.offsets**2).sum(axis=-1) - (obstacles.radii + clearance) ** 2
    nearest = np.minimum(along, needed)
    blocked = ((along > 0) & (outside[:, None] < nearest * (2 * along - nearest))).any(axis=-1)
    if walls is not None:
        travel = np.concatenate([-directions, directions], axis=-1) * needed
        blocked |= (travel > np.maximum(walls, 0)[:, None] + 1e-9).any(axis=-1)

    if gathering:
        blocked |= np.abs(_TURNS) > np.radians(95)

    costs = _TURN_COSTS + _COST_OF_CHANGING_COURSE * np.abs(wrap(angles - courses[:, None]))
    costs[:, _TURNS == 0] = 0
    best = np.where(blocked, np.inf, costs).argmin(axis=1)
    rows = np.arange(len(best))
    return np.where(blocked[rows, best], np.nan, angles[rows, best])
