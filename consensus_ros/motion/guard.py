"""Safety, as a stage after the steering: why a robot must stand, and how fast it may go."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.motion.barrier import safe_speed
from consensus_ros.motion.kinematics import Pose, Velocity
from consensus_ros.motion.settings import TURNING_SHARE, Motion
from consensus_ros.motion.sources.scanner import Sight
from consensus_ros.motion.sources.source import Reasons, Source
from consensus_ros.motion.steering.steering import Wish
from consensus_ros.world.obstacles import Obstacles
from consensus_ros.world.plane import Points, shorten, unit


class Situation(NamedTuple):
    """How each robot stands when a command is chosen."""

    pose: Pose
    """As it was last measured."""
    obstacles: Obstacles
    """As seen from there."""
    ahead: Pose
    """Where the commands that are still in flight will take it."""
    velocity: Velocity
    """How it will move then."""
    sight: Sight | None = None

    @property
    def in_flight(self) -> Points:
        return self.ahead.position - self.pose.position


def why_stand_still(sources: Iterable[Source], now: float, robots: int) -> Reasons:
    """Each robot gets the reason of the first source that objects."""
    reasons: Reasons = {}
    for source in sources:
        if objections := source.objections(now, robots):
            reasons = objections | reasons
    return reasons


def free_room(motion: Motion, situation: Situation) -> Array:
    """The smallest gap about each robot."""
    offsets, radii = situation.obstacles
    room = (np.abs(offsets) - radii - motion.radius).min(axis=1, initial=np.inf)
    walls = motion.room_to_walls(situation.pose.position)
    return room if walls is None else np.minimum(room, walls.min(axis=1))


def limit(
    motion: Motion, wish: Wish, situation: Situation, duration: float, speeds: Array | None = None
) -> Velocity:
    """The command nearest to the wish that the base can follow, and from which it can stop.

    `speeds` has a further limit for each robot.
    """
    command = _within_acceleration(motion, wish.velocity, situation.velocity, duration)
    heading = unit(situation.ahead.yaw + np.angle(command.linear))
    # A robot that brakes in a turn swings on by this angle before it stands.
    swing = command.turn * np.abs(command.linear) / motion.planned_acceleration
    directions = [heading, heading * unit(swing.clip(-1, 1))] if swing.any() else [heading]
    walls = motion.room_to_walls(situation.pose.position)
    safe = safe_speed(motion, situation.in_flight, directions, situation.obstacles, walls)
    if speeds is not None:
        safe = np.minimum(safe, speeds)
    if sight := situation.sight:
        safe = safe * sight.covers(heading)
        command = Velocity(command.linear, command.turn * sight.may_turn)
    linear, turn = _slowed_to(motion, command, safe, situation.velocity, duration)
    if motion.min_speed:
        linear = _past_dead_band(motion, linear, wish, safe)
    return _within_wheel_speed(motion, Velocity(linear, turn))


def _within_wheel_speed(motion: Motion, command: Velocity) -> Velocity:
    """The turn gives way, since the speed may be the slowest that the base knows."""
    linear, turn = command
    most = motion.max_turn_rate * np.maximum(1 - np.abs(linear) / motion.max_speed, 0)
    return Velocity(linear, np.where(np.abs(turn) > most + 1e-12, np.copysign(most, turn), turn))


def _within_acceleration(
    motion: Motion, wanted: Velocity, before: Velocity, duration: float
) -> Velocity:
    """A step toward `wanted` that even a weaker base can follow, so its path is known."""
    if motion.max_acceleration == math.inf:
        return wanted
    (linear, turn), budget = before, motion.planned_acceleration * duration
    most = TURNING_SHARE * budget / motion.half_track
    turn_change = (wanted.turn - turn).clip(-most, most)
    left_over = budget - motion.half_track * np.abs(turn_change)
    return Velocity(linear + shorten(wanted.linear - linear, left_over), turn + turn_change)


def _slowed_to(
    motion: Motion, command: Velocity, safe: Array, before: Velocity, duration: float
) -> Velocity:
    slowed = shorten(command.linear, safe)
    if motion.max_acceleration == math.inf:
        return Velocity(slowed, command.turn)
    (linear, turn), budget = before, motion.planned_acceleration * duration
    # If slowing to the safe speed exceeds the acceleration limit, brake straight.
    braked = shorten(linear, np.minimum(safe, np.maximum(np.abs(linear) - budget, 0)))
    slowed = np.where(np.abs(slowed - linear) > 1.001 * budget, braked, slowed)
    most = np.maximum(budget - np.abs(slowed - linear), 0) / motion.half_track
    return Velocity(slowed, turn + (command.turn - turn).clip(-most, most))


def _past_dead_band(motion: Motion, linear: Points, wish: Wish, safe: Array) -> Points:
    """A speed that the base would ignore becomes its slowest, or zero."""
    slowest, wanted = 1.001 * motion.min_speed, wish.velocity.linear
    creeps = (wish.may_creep | (np.abs(wanted) >= slowest)) & (safe >= slowest)
    direction = unit(np.angle(np.where(linear == 0, wanted, linear)))
    return np.where(np.abs(linear) >= slowest, linear, creeps * slowest * direction)
