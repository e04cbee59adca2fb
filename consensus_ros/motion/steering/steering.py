"""From goals to the velocities that lead there, round what is in the way."""

import math
from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array, Mask
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.kinematics import MOTION_STEP, Goals, Pose, Velocity
from consensus_ros.motion.settings import TURNING_SHARE, Motion
from consensus_ros.motion.steering.course import free_course
from consensus_ros.motion.steering.yielding import Yielding
from consensus_ros.world.obstacles import Obstacles
from consensus_ros.world.plane import Points, unit, wrap

_APPROACH_GAIN = 2.5  # 1/s
_CRUISING = 0.02  # m/s
_TURN_GAIN = 4.0  # 1/s
_LOOK_AHEAD, _LOOK_AHEAD_TO_DEMAND_WAY = 0.35, 0.05
_LOOK_AHEAD_TIME = 0.6
"""Seconds, for a robot that cruises. A longer look would take the robot in front for a wall."""
_STRAIGHT = 0.5
_ALIGNED = 0.75
"""The squared cosine of the angle to its course within which a robot may creep forward."""


class Wish(NamedTuple):
    """What the steering asks for."""

    velocity: Velocity
    may_creep: Mask
    """Who faces its course well enough to go at the base's slowest, if it wants to go slower."""


class Steering(Batched):
    """Steers each robot by itself."""

    per_trial = along(-1, "_courses", "_yielding")

    def __init__(
        self, motion: Motion, count: int, tolerance: float | None, yielding: Yielding | None
    ) -> None:
        """Robots that all head for one point need no `yielding`."""
        self._motion = motion
        self._yielding = yielding
        self._courses = np.zeros(count)
        self._cruising_gain = _cruising_gain(motion)
        # A goal is a small share of the spread away, so this must be far below the tolerance.
        precise = min(5e-4, (tolerance or 1.0) / 200)
        self._arrival = max(precise, motion.min_speed * MOTION_STEP / 2, motion.pose_noise / 5)

    def command(
        self,
        pose: Pose,
        velocity: Velocity,
        goals: Goals,
        obstacles: Obstacles,
        duration: float,
        must_face: bool = False,
    ) -> Wish:
        """For the next `duration`, from how each robot will stand and move when that reaches it.

        A holonomic base `must_face` its course if its scanner does not see all round.
        """
        has_goal = ~np.isnan(goals.position)
        seconds = duration * has_goal  # A robot that must stand does not lose its patience.
        cruise = np.where(has_goal, goals.velocity, 0)
        to_goal = goals.position + cruise * self._motion.latency - pose.position
        if self._yielding is not None:
            to_goal = self._yielding.step_aside(to_goal, obstacles, seconds)
        to_goal = np.where(has_goal, to_goal, 0)
        speeds = self._choose_courses(pose.position, velocity, to_goal, cruise, obstacles, seconds)
        return self._along_courses(pose.yaw, speeds, must_face)

    def _choose_courses(
        self,
        positions: Points,
        velocity: Velocity,
        to_goal: Points,
        cruise: Points,
        obstacles: Obstacles,
        seconds: Array,
    ) -> Array:
        """Set the course of each robot that should move, and return every robot's speed."""
        motion, walls = self._motion, self._motion.room_to_walls(positions)
        # Aiming this far ahead of a moving goal makes the robot keep its speed.
        error, cruise_speed = np.abs(to_goal), np.abs(cruise)
        gain = np.interp(cruise_speed, [0, _CRUISING], [_APPROACH_GAIN, self._cruising_gain])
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
            self._yielding.note_courses(straight, seconds)
        braking = np.abs(velocity.linear) ** 2 / (2 * motion.max_acceleration)
        moving = (distances > self._arrival + braking) & ~np.isnan(courses) & (seconds > 0)
        self._courses = np.where(moving, courses, self._courses)
        slowing = (1 - TURNING_SHARE) * motion.planned_acceleration
        fastest = cruise_speed + _approach(error, gain, motion.max_speed, slowing)
        return np.minimum(gain * distances, fastest.clip(max=motion.max_speed)) * moving

    def _along_courses(self, yaws: Array, speeds: Array, must_face: bool) -> Wish:
        motion, bearings, moving = self._motion, wrap(self._courses - yaws), speeds > 0
        if motion.holonomic and not must_face:
            return Wish(Velocity(speeds * unit(bearings), np.zeros(len(speeds))), moving)
        slowing = TURNING_SHARE * motion.planned_acceleration / motion.half_track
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
        return Wish(Velocity(forward / load + 0j, np.copysign(turn / load, bearings)), aligned)


def _cruising_gain(motion: Motion) -> float:
    """In 1/s. More keeps a travelling shape tighter, but makes a base weave.

    One that answers sooner or later than declared weaves from about 4, and one with noise sooner.
    """
    if motion.is_perfect:
        return 7.0
    return 1.2 if motion.pose_noise else 3.0


def _approach(errors: Array, gain: Array | float, limit: float, slowing: float) -> Array:
    """A rate that closes an error smoothly, and that `slowing` can bring to zero in time."""
    rates = np.minimum(gain * errors, limit)
    return rates if slowing == math.inf else np.minimum(rates, np.sqrt(slowing * errors))
