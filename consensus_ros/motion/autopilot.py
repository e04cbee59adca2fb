"""All that a robot decides between its readings and its wheels."""

import math
from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Mask
from consensus_ros.model.batching import Batched, along
from consensus_ros.model.status import Phase
from consensus_ros.motion import guard
from consensus_ros.motion.kinematics import MOTION_STEP, Goals, Velocity
from consensus_ros.motion.localisation.localisation import Localisation
from consensus_ros.motion.settings import Motion
from consensus_ros.motion.sources.neighbours import Neighbours
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.motion.sources.scanner import Scanner, Sight
from consensus_ros.motion.sources.source import Reasons, Source
from consensus_ros.motion.steering.steering import Steering
from consensus_ros.world.obstacles import Discs, Obstacles, merge


class Autopilot(Batched):
    """The simulator has one for all robots of all trials, and a robot node one for its own robot.

    Its caller hands it stamped readings, and asks for a `command` every `MOTION_STEP`.
    """

    per_trial = along(-1, "localisation", "neighbours", "scanner", "_steering", "_goals")

    def __init__(
        self,
        motion: Motion,
        localisation: Localisation,
        neighbours: Neighbours,
        scanner: Scanner | None,
        steering: Steering,
        discs: Discs,
        period: float,
        round_timeout: float,
    ) -> None:
        """`discs` are the known obstacles, and `period` is the time between two rounds."""
        self.localisation, self.neighbours, self.scanner = localisation, neighbours, scanner
        self._motion, self._steering, self._discs, self._period = motion, steering, discs, period
        timeout = localisation.timeout  # All sources share `timing.source_timeout`.
        self._beacon = Source(timeout, "it has lost the channel")
        # A round that waits for another robot makes this one's setpoint late, too.
        patience = period + min(round_timeout, timeout) + timeout
        self._setpoint = Source(patience, "its setpoint is stale")
        self.phase: int | None = None
        """Of the run; None until the channel has been heard."""
        self.wiring_trouble: str | None = None
        """Why the caller cannot reach the base or tell the time."""
        self._goals: Goals | None = None
        self._located_at = self._goals_due_at = -math.inf

    @property
    def robots(self) -> int:
        return len(self.localisation.confirmed)

    def on_beacon(self, now: float, phase: int, members: int) -> None:
        self._beacon.stamp, self.phase, self.neighbours.members = now, phase, members
        self.localisation.waits_for_a_run = phase == Phase.WAITING
        if phase == Phase.WAITING:
            self.localisation.expect_at(None)
        if phase != Phase.RUNNING:
            self.drop_goals()

    def on_scan(
        self, now: float, stamp: float, scan: Scan, clocks: Sequence[float | None] = ()
    ) -> None:
        """`clocks` are what the base's and this host's show now, where they are known."""
        assert self.scanner is not None
        localisation = self.localisation
        of_poses = localisation.clock.read(now)
        clocks = (of_poses, *clocks) if localisation.is_odometry else (*clocks, of_poses)
        doubts = self.neighbours.misses_someone(now) | localisation.drifts
        self.scanner.on_scan(now, stamp, scan, clocks, doubts)

    def locate(self, now: float) -> Mask:
        """Who can take part in a round, from the pose that the localisation has now."""
        fit = np.ones(self.robots, dtype=bool)
        fit[list(self.why_unfit(now))] = False
        if fit.any():
            self._located_at = self.localisation.stamp
        return fit

    def head_for(self, now: float, goals: Goals) -> None:
        """Be at the goals a round after the last `locate`."""
        is_wanted = self.phase == Phase.RUNNING and not np.isnan(goals.position).all()
        self._goals = goals if is_wanted else None
        if self.scanner and is_wanted:
            self.scanner.learns_its_body = False
        self._setpoint.stamp, self._goals_due_at = now, self._located_at + self._period

    def drop_goals(self) -> None:
        self._goals = None

    def why_unfit(self, now: float) -> Reasons:
        """Why a robot cannot take part in rounds."""
        if self.wiring_trouble:
            return dict.fromkeys(range(self.robots), self.wiring_trouble)
        sources = [self.localisation, *([self.scanner] if self.scanner else [])]
        return guard.why_stand_still(sources, now, self.robots)

    def why_stand_still(self, now: float) -> Reasons:
        if self.phase is None:
            reasons = dict.fromkeys(range(self.robots), "it has not heard the channel yet")
        else:
            sources = [] if self.phase == Phase.FINISHED else [self._beacon]
            if self._goals is not None:
                sources.append(self._setpoint)
            if self.phase == Phase.RUNNING:
                sources.append(self.neighbours)
            reasons = guard.why_stand_still(sources, now, self.robots)
        return reasons | self.why_unfit(now)

    def troubles(self, now: float) -> Reasons:
        """Why a robot stands still, or else what hinders it."""
        return (self.scanner.hindrances if self.scanner else {}) | self.why_stand_still(now)

    def command(self, now: float, duration: float = MOTION_STEP) -> Velocity:
        """What to send to each base for the next `duration`."""
        if self._goals is None or len(stopped := self.why_stand_still(now)) == self.robots:
            return self.stand_still(now)
        # Rounded, so that a run does not depend on when its clock began.
        goals = self._goals.after(round(now - self._goals_due_at, 12))
        goals.position[list(stopped)] = np.nan
        expected, pose = self.localisation.expected, self.localisation.pose
        expected.advance_to(now)
        ahead = self.localisation.after_commands_in_flight(now)
        sight = self.scanner.sight(self.localisation) if self.scanner else None
        obstacles = self._obstacles(now, sight)
        situation = guard.Situation(pose, obstacles, ahead, expected.velocity, sight)
        seen = obstacles.seen_from(situation.in_flight)
        must_face = sight is not None and not sight.view.all()
        wish = self._steering.command(ahead, situation.velocity, goals, seen, duration, must_face)
        linear, turn = guard.limit(self._motion, wish, situation, duration)
        has_goal = ~np.isnan(goals.position)
        command = Velocity(linear * has_goal, turn * has_goal)
        expected.note(now, command)
        return command

    def stand_still(self, now: float) -> Velocity:
        """Zero is a command like any other, to be sent again and again: a base may miss one."""
        command = Velocity.zero(self.robots)
        self.localisation.expected.note(now, command)
        return command

    def _obstacles(self, now: float, sight: Sight | None) -> Obstacles:
        """The sources add up: a scan shows little of another robot, and poses show nothing else."""
        positions = self.localisation.pose.position
        parts = [self.neighbours.obstacles(now, positions)]
        if sight is not None:
            parts.append(sight.obstacles)
        if len(self._discs.radii):
            parts.append(self._discs.near(positions, self._motion.sensing_range))
        return merge(parts)
