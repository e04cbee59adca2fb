"""The second half of collision avoidance: a speed from which the robot can stop in time.

Between a robot and each obstacle lies a gap, and the robot owns half of it. It may go only so fast
that all of its path stays in its halves: the part that commands in flight have settled, and the
braking after it. Two robots that both keep to this never meet.
"""

from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.motion.settings import Motion
from consensus_ros.world.arena import TOWARD_WALLS
from consensus_ros.world.obstacles import Obstacles
from consensus_ros.world.plane import Points, dot


def safe_speed(
    motion: Motion,
    in_flight: Points,
    directions: Sequence[Points],
    obstacles: Obstacles,
    walls: Array | None,
) -> Array:
    """`in_flight` is the motion that is settled. Braking may go in any of the `directions`."""
    distances = np.abs(obstacles.offsets)
    normals = obstacles.offsets / np.maximum(distances, 1e-9)
    gaps = distances - obstacles.radii - motion.radius - motion.barrier_gap
    if walls is not None:
        normals = np.hstack([normals, np.broadcast_to(TOWARD_WALLS, walls.shape)])
        gaps = np.hstack([gaps, walls])
    room = np.maximum(gaps / 2 - dot(in_flight[:, None], normals), 0)
    closing = np.maximum.reduce([dot(direction[:, None], normals) for direction in directions])
    free = np.where(closing > 1e-9, room / np.maximum(closing, 1e-9), np.inf)
    # A robot may be coming from just beyond what this one senses.
    unseen_gap = motion.sensing_range - 2 * motion.radius - motion.barrier_gap
    visible = unseen_gap / 2 - np.abs(in_flight)
    return motion.speed_that_stops_within(np.minimum(free.min(axis=1, initial=np.inf), visible))
