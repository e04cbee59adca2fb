"""From goals to safe velocity commands. The simulator and the robot node both drive with it."""

import math
from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array, Indices, Mask
from consensus_ros.motion.barrier import safe_speed
from consensus_ros.motion.expected_motion import ExpectedMotion
from consensus_ros.motion.kinematics import MOTION_STEP, Pose, Velocity
from consensus_ros.motion.settings import Motion
from consensus_ros.motion.steering.course import free_course
from consensus_ros.motion.steering.yielding import Yielding
from consensus_ros.world.obstacles import Obstacles
from consensus_ros.world.plane import Points, shorten, unit, wrap

_APPROACH_GAIN, _CRUISING_GAIN = 2.5, 7.0  # 1/s
"""The second is for a robot that cruises, whose small errors would otherwise add up."""
_CRUISING = 0.02  # m/s
_TURN_GAIN = 4.0  # 1/s
_LOOK_AHEAD, _LOOK_AHEAD_TO_DEMAND_WAY = 0.35, 0.05
_LOOK_AHEAD_TIME = 0.6
"""Seconds, for a robot that cruises. A longer look would take the robot in front for a wall."""
_STRAIGHT = 0.5
_TURNING_SHARE = 0.6
"""Of the wheels' acceleration, this much goes to turning first. Emergency braking may use all."""
_ALIGNED = 0.75
"""The squared cosine of the angle to its course within which a robot may creep forward."""


class Goals(NamedTuple):
    position: Points
    """Where each robot should be now; NaN tells it to stop."""
    velocity: Points

    def after(self, seconds: float) -> "Goals":
        return Goals(self.position + seconds * self.velocity, self.velocity)


class Pilot:
    """Steers each robot by itself, from the pose that the commands in flight will give."""

    def __init__(
        self,
        motion: Motion,
        count: int,
        now: float,
        tolerance: float | None,
        formation_gap: float | None,
    ) -> None:
        """`formation_gap` is that between bodies in place; None if all head for one point."""
        self._motion = motion
        self._yielding = None
        if formation_gap is not None:
            self._yielding = Yielding(motion, count, formation_gap)
        self.expected = ExpectedMotion(motion, count, now)
        self._courses = np.zeros(count)
        # A goal is a small share of the disagreement away, so this must be far below the tolerance.
        precise = min(5e-4, (tolerance or 1.0) / 200)
        self._arrival = max(precise, motion.min_speed * MOTION_STEP / 2, motion.pose_noise / 5)

    def command(
        self,
        now: float,
        pose: Pose,
        measured_at: float,
        goals: Goals,
        obstacles: Obstacles,
        duration: float = MOTION_STEP,
    ) -> Velocity:
        """What to send for the next `duration`."""
        motion = self._motion
        self.expected.advance_to(now)
        ahead = pose
        if measured_at - motion.latency < now:
            ahead = pose.then(self.expected.between(measured_at - motion.latency, now))
        in_flight = ahead.position - pose.position
        has_goal = ~np.isnan(goals.position)
        cruise = np.where(has_goal, goals.velocity, 0)
        to_goal = goals.position + cruise * motion.latency - ahead.position
        seen_from_ahead = Obstacles(obstacles.offsets - in_flight[:, None], obstacles.radii)
        if self._yielding is not None:
            to_goal += self._yielding.step_aside(seen_from_ahead, duration)
        to_goal = np.where(has_goal, to_goal, 0)

        speeds = self._choose_courses(ahead.position, to_goal, cruise, seen_from_ahead, duration)
        wanted, may_creep = self._steer(ahead.yaw, speeds)
        command = self._within_acceleration(wanted, duration)

        heading = unit(ahead.yaw + np.angle(command.linear))
        swing = command.turn * np.abs(command.linear) / motion.planned_acceleration
        directions = [heading, heading * unit(swing.clip(-1, 1))] if swing.any() else [heading]
        safe = safe_speed(motion, in_flight, directions, obstacles, self._walls(pose.position))
        linear, turn = self._slowed_to(command, safe, duration)
        if motion.min_speed:
            linear = self._past_dead_band(linear, wanted.linear, may_creep, safe)
        command = Velocity(linear * has_goal, turn * has_goal)
        self.expected.note(now, command)
        return command

    def keep(self, robots: Indices) -> None:
        self.expected.keep(robots)
        self._courses = self._courses[robots]
        if self._yielding is not None:
            self._yielding.keep(robots)

    def _walls(self, positions: Points) -> Array | None:
        """The room toward the arena's left, lower, right and upper wall."""
        motion = self._motion
        if motion.arena is None:
            return None
        left, bottom, right, top = motion.arena
        x, y = positions.real, positions.imag
        gaps = np.column_stack([x - left, y - bottom, right - x, top - y])
        return gaps - motion.radius - motion.barrier_gap

    def _choose_courses(
        self,
        positions: Points,
        to_goal: Points,
        cruise: Points,
        obstacles: Obstacles,
        duration: float,
    ) -> Array:
        """Set the course of each robot that should move, and return every robot's speed."""
        motion, walls = self._motion, self._walls(positions)
        # Aiming this far ahead of a moving goal makes the robot keep its speed.
        error, cruise_speed = np.abs(to_goal), np.abs(cruise)
        gain = np.interp(cruise_speed, [0, _CRUISING], [_APPROACH_GAIN, _CRUISING_GAIN])
        to_goal = to_goal + cruise / gain
        if walls is not None:
            left, bottom, right, top = walls.T
            to_goal = to_goal.real.clip(-left, right) + 1j * to_goal.imag.clip(-bottom, top)
        distances = np.abs(to_goal)
        demands_way = (
            self._yielding.demands_way if self._yielding else np.ones(len(distances), bool)
        )
        look_ahead = np.where(demands_way, _LOOK_AHEAD_TO_DEMAND_WAY, _LOOK_AHEAD)
        grown = Obstacles(obstacles.offsets, obstacles.radii + motion.radius + motion.course_gap)
        lengths = np.minimum(distances + cruise_speed * _LOOK_AHEAD_TIME, look_ahead)
        courses = free_course(np.angle(to_goal), lengths, self._courses, grown, walls, demands_way)
        if self._yielding:
            straight = np.abs(wrap(courses - np.angle(to_goal))) < _STRAIGHT
            self._yielding.note_courses(straight, duration)
        braking = np.abs(self.expected.velocity.linear) ** 2 / (2 * motion.max_acceleration)
        moving = (distances > self._arrival + braking) & ~np.isnan(courses)
        self._courses = np.where(moving, courses, self._courses)
        slowing = (1 - _TURNING_SHARE) * motion.planned_acceleration
        fastest = cruise_speed + _approach(error, gain, motion.max_speed, slowing)
        return np.minimum(gain * distances, fastest.clip(max=motion.max_speed)) * moving

    def _steer(self, yaws: Array, speeds: Array) -> tuple[Velocity, Mask]:
        """The velocity that follows the course, and who faces it well enough to creep along it."""
        motion, bearings, moving = self._motion, wrap(self._courses - yaws), speeds > 0
        if motion.holonomic:
            return Velocity(speeds * unit(bearings), np.zeros(len(speeds))), moving
        slowing = _TURNING_SHARE * motion.planned_acceleration / motion.half_track
        gain = _TURN_GAIN / (1 + 2 * motion.latency)
        turn = _approach(np.abs(bearings), gain, motion.max_turn_rate, slowing) * moving
        # Never backwards: a scanner may not look there.
        alignment = np.maximum(np.cos(bearings), 0) ** 2
        aligned = moving & (alignment > _ALIGNED)
        if motion.min_speed:
            # A turn on the spot must get the wheels out of their dead band, too.
            slowest = min(motion.min_speed / motion.half_track, motion.max_turn_rate)
            turn = np.where(moving & ~aligned, np.maximum(turn, slowest), turn)
        forward = speeds * alignment
        load = np.maximum(forward / motion.max_speed + turn / motion.max_turn_rate, 1)
        return Velocity(forward / load + 0j, np.copysign(turn / load, bearings)), aligned

    def _within_acceleration(self, wanted: Velocity, duration: float) -> Velocity:
        """A step toward `wanted` that even a weaker base can follow, so its path is known."""
        motion, (linear, turn) = self._motion, self.expected.velocity
        if motion.max_acceleration == math.inf:
            return wanted
        budget = motion.planned_acceleration * duration
        most = _TURNING_SHARE * budget / motion.half_track
        turn_change = (wanted.turn - turn).clip(-most, most)
        left_over = budget - motion.half_track * np.abs(turn_change)
        return Velocity(linear + shorten(wanted.linear - linear, left_over), turn + turn_change)

    def _slowed_to(self, command: Velocity, safe: Array, duration: float) -> Velocity:
        motion, (linear, turn) = self._motion, self.expected.velocity
        slowed = shorten(command.linear, safe)
        if motion.max_acceleration == math.inf:
            return Velocity(slowed, command.turn)
        budget = motion.planned_acceleration * duration
        # If slowing to the safe speed exceeds the acceleration limit, brake straight.
        braked = shorten(linear, np.minimum(safe, np.maximum(np.abs(linear) - budget, 0)))
        slowed = np.where(np.abs(slowed - linear) > 1.001 * budget, braked, slowed)
        most = np.maximum(budget - np.abs(slowed - linear), 0) / motion.half_track
        return Velocity(slowed, turn + (command.turn - turn).clip(-most, most))

    def _past_dead_band(
        self, linear: Points, wanted: Points, may_creep: Mask, safe: Array
    ) -> Points:
        """A speed that the base would ignore becomes its slowest, or zero."""
        slowest = 1.001 * self._motion.min_speed
        creeps = (may_creep | (np.abs(wanted) >= slowest)) & (safe >= slowest)
        direction = unit(np.angle(np.where(linear == 0, wanted, linear)))
        return np.where(np.abs(linear) >= slowest, linear, creeps * slowest * direction)


def _approach(errors: Array, gain: Array | float, limit: float, slowing: float) -> Array:
    """A rate that closes an error smoothly, and that `slowing` can bring to zero in time."""
    rates = np.minimum(gain * errors, limit)
    return rates if slowing == math.inf else np.minimum(rates, np.sqrt(slowing * errors))
