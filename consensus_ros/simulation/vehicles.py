"""Simulated robots that drive: what a robot node does with its base, for all robots at once."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array, Indices, Stream
from consensus_ros.motion.backends.kinematic import KinematicBases
from consensus_ros.motion.kinematics import MOTION_STEP, Pose, Velocity
from consensus_ros.motion.localisation.motion_checks import Finding, MotionChecks
from consensus_ros.motion.localisation.pose_filter import PoseFilter
from consensus_ros.motion.pilot import Goals
from consensus_ros.protocol.events import Poses
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.world.neighbours import nearest_neighbours
from consensus_ros.world.obstacles import Obstacles
from consensus_ros.world.plane import Points, unit


class SimulatedVehicles:
    """Its public arrays are shaped (trials, robots)."""

    def __init__(
        self, swarms: Sequence[Swarm], log_poses: bool, bases: type[KinematicBases]
    ) -> None:
        scenario, self._size = swarms[0].scenario, swarms[0].size
        self._motion = motion = scenario.motion
        self._discs = scenario.obstacles
        self._scans = scenario.motion.sensing == "scan"
        starts = Pose.of(np.vstack([swarm.start_poses for swarm in swarms]))
        self._bases = bases(motion, starts, [Stream.BASES.of(s.seed) for s in swarms])
        self._time = 0.0
        self._pilot = swarms[0].new_pilot(len(starts.yaw), self._time)
        first = self._bases.read()
        self._filter = PoseFilter(motion, self._pilot.expected, self._time, first)
        # A perfect base cannot fail the checks, and they cost time.
        self._checks = None
        if motion.misreports or motion.latency or motion.braking_distance:
            self._checks = MotionChecks(motion, self._pilot.expected, self._time, first)
        self._findings = np.zeros(len(starts.yaw), dtype=int)
        self._log: list[Array] | None = [] if log_poses else None
        self._smallest_gaps = np.full(len(swarms), math.inf)
        self._observe()

    @property
    def positions(self) -> Points:
        """Where the robots believe that they are."""
        return self._filter.pose.position.reshape(-1, self._size)

    @property
    def findings(self) -> Indices:
        """Why each robot no longer trusts its pose, as a `Finding`."""
        return self._findings.reshape(-1, self._size)

    def drive(self, goals: Points, velocities: Points, duration: float) -> None:
        """Be at the goals after `duration`, and moving so. A robot whose goal is NaN stops."""
        steps = math.ceil(duration / MOTION_STEP - 1e-9)
        for step in range(steps):
            at_the_end = Goals(np.where(self._findings, np.nan, goals.ravel()), velocities.ravel())
            self._step(at_the_end.after(duration * (step / steps - 1)), duration / steps)

    def come_to_rest(self, trials: Indices) -> tuple[Array, Points]:
        """The smallest gaps and true positions of some trials, were they all stopped now."""
        bases, gaps, time = copy.copy(self._bases), self._smallest_gaps[trials], self._time
        bases.keep(self._robots_of(trials))
        bases.send(time, Velocity.zero(len(bases.true_pose.yaw)))
        for _ in range(math.ceil(self._motion.rest_time / MOTION_STEP - 1e-9)):
            bases.advance(time, MOTION_STEP)
            time = round(time + MOTION_STEP, 12)
            gaps = np.minimum(gaps, self._survey(bases.true_pose, time)[2])
        return gaps, bases.true_pose.position.reshape(-1, self._size)

    def take_poses(self) -> list[Poses]:
        """The true poses of every motion step since the last call."""
        assert self._log is not None
        rows, self._log = self._log, []
        return [Poses(np.concatenate(rows))] if rows else []

    def keep(self, trials: Indices) -> None:
        robots = self._robots_of(trials)
        for part in (self._bases, self._pilot, self._filter, self._checks):
            if part is not None:
                part.keep(robots)
        self._findings, self._smallest_gaps = self._findings[robots], self._smallest_gaps[trials]
        self._observe()

    def _step(self, goals: Goals, duration: float) -> None:
        now, pose = self._time, self._filter.pose
        self._bases.send(now, self._pilot.command(now, pose, now, goals, self._sense(), duration))
        self._bases.advance(now, duration)
        self._time = now = round(now + duration, 12)
        self._pilot.expected.advance_to(now)
        reading = self._bases.read()
        self._filter.update(now, reading)
        if self._checks:
            findings = self._checks.check(now, reading)
            self._findings = np.where(self._findings == Finding.NONE, findings, self._findings)
        self._observe()

    def _sense(self) -> Obstacles:
        """A scanner sees where the others are, and `sensing: poses` where they say they are."""
        believed, motion = self._filter.pose, self._motion
        offsets = self._true_offsets
        if motion.misreports and self._scans:
            offsets = offsets * unit(believed.yaw - self._bases.true_pose.yaw)[:, None]
        elif motion.misreports:
            offsets = believed.position[self._neighbours] - believed.position[:, None]
        radii: Array | float = motion.radius
        if not self._scans and self._findings.any():
            radii = motion.radius + motion.room_when_distrusted * (
                self._findings[self._neighbours] > 0
            )
        robots = Obstacles(offsets, radii).within(motion.sensing_range)
        seen_from = self._bases.true_pose if self._scans else believed
        return self._discs.beside(robots, seen_from.position, motion.sensing_range)

    def _observe(self) -> None:
        self._neighbours, self._true_offsets, gaps = self._survey(self._bases.true_pose, self._time)
        self._smallest_gaps = np.minimum(self._smallest_gaps, gaps)

    def _survey(self, truth: Pose, time: float) -> tuple[Indices, Points, Array]:
        """Log the poses. Returns who is near each robot and where, and each trial's closest gap."""
        if self._log is not None:
            times = np.full(self._size, time)
            self._log.append(np.column_stack([times, np.arange(self._size), truth.rows()]))
        by_trial = truth.position.reshape(-1, self._size)
        neighbours = nearest_neighbours(by_trial)
        offsets = truth.position[neighbours] - truth.position[:, None]
        nearest = np.abs(offsets).reshape(len(by_trial), -1).min(axis=1)
        gaps = nearest - 2 * self._motion.radius
        if len(self._discs.radii):
            gaps = np.minimum(gaps, self._discs.gaps(by_trial, self._motion.radius).min(axis=1))
        return neighbours, offsets, gaps

    def _robots_of(self, trials: Indices) -> Indices:
        return (trials[:, None] * self._size + np.arange(self._size)).ravel()
