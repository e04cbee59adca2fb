"""From setpoints to safe velocity commands. The simulator and the robot node both drive with it."""

from dataclasses import dataclass

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.motion.avoidance import free_course, safe_fraction
from consensus_ros.motion.kinematics import rotate, wrap
from consensus_ros.motion.sensing import Obstacles

_APPROACH_GAIN = 2.0  # 1/s
_TURN_GAIN = 4.0  # 1/s
_BARRIER_SHARE = 0.6
"""The barrier stands at this share of the margin. Courses keep the whole margin, so a robot that
passes another is not slowed to a halt by the barrier."""
_WALL_NORMALS = np.array([[-1.0, 0.0], [0.0, -1.0], [1.0, 0.0], [0.0, 1.0]])


@dataclass(frozen=True)
class Vehicle:
    holonomic: bool
    radius: float
    margin: float
    max_speed: float
    max_turn_rate: float
    arrival: float
    """A robot this near its setpoint stands still."""
    gathering: bool = False
    """Whether all robots head for one point."""
    arena: tuple[float, float, float, float] | None = None
    """Lowest x and y, then highest x and y."""


class Pilot:
    """Steers robots independently of each other; its one memory is each robot's last course."""

    def __init__(self, vehicle: Vehicle, yaws: Array) -> None:
        self._vehicle = vehicle
        self._courses = yaws.copy()

    def command(self, poses: Array, goals: Array, obstacles: Obstacles) -> Array:
        """A command per robot, within the limits. A robot whose goal is NaN stands still."""
        vehicle = self._vehicle
        positions, yaws = poses[:, :2], poses[:, 2]
        errors = np.nan_to_num(goals - positions)
        walls = self._gaps_to_walls(positions)
        if walls is not None:
            errors = np.clip(errors, -walls[:, :2], walls[:, 2:])
        distances = np.hypot(errors[:, 0], errors[:, 1])

        clearance = vehicle.radius + vehicle.margin
        courses = free_course(errors, self._courses, obstacles, clearance, walls, vehicle.gathering)
        moving = (distances > vehicle.arrival) & ~np.isnan(courses) & ~np.isnan(goals[:, 0])
        self._courses = np.where(moving, courses, self._courses)
        speeds = np.minimum(_APPROACH_GAIN * distances, vehicle.max_speed) * moving
        bearings = wrap(self._courses - yaws)

        commands = np.zeros((len(poses), 3))
        if vehicle.holonomic:
            commands[:, 0], commands[:, 1] = speeds * np.cos(bearings), speeds * np.sin(bearings)
        else:
            # Never backwards: a scanner may not look there.
            commands[:, 0] = speeds * np.maximum(np.cos(bearings), 0) ** 2
            limit = vehicle.max_turn_rate
            commands[:, 2] = np.clip(_TURN_GAIN * bearings, -limit, limit) * moving
        velocities = rotate(commands[:, :2], yaws)
        commands[:, :2] *= self._safe_fraction(velocities, obstacles, walls)[:, None]
        return commands

    def _gaps_to_walls(self, positions: Array) -> Array | None:
        vehicle = self._vehicle
        if vehicle.arena is None:
            return None
        gaps = np.hstack([positions - vehicle.arena[:2], vehicle.arena[2:] - positions])
        return gaps - vehicle.radius - _BARRIER_SHARE * vehicle.margin

    def _safe_fraction(self, velocities: Array, obstacles: Obstacles, walls: Array | None) -> Array:
        vehicle = self._vehicle
        distances = np.linalg.norm(obstacles.offsets, axis=-1)
        normals = obstacles.offsets / np.maximum(distances, 1e-9)[..., None]
        gaps = distances - obstacles.radii - vehicle.radius - _BARRIER_SHARE * vehicle.margin
        fractions = safe_fraction(velocities, normals, gaps)
        if walls is None:
            return fractions
        normals = np.broadcast_to(_WALL_NORMALS, (len(walls), 4, 2))
        return np.minimum(fractions, safe_fraction(velocities, normals, walls))
