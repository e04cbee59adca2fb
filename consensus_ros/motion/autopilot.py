"""All that a robot decides between its readings and its wheels."""

import math
from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array, Mask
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
from consensus_ros.motion.steering.navigator import Navigator
from consensus_ros.motion.steering.steering import Steering, Wish
from consensus_ros.world.obstacles import Obstacles, merge
from consensus_ros.world.world import World


class Autopilot(Batched):
    """The simulator has one for all robots of all trials, and a robot node one for its own robot.

    Its caller hands it stamped readings, and asks for a `command` every `MOTION_STEP`.
    """

    per_trial = along(
        -1, "localisation", "neighbours", "scanner", "_navigator", "_steering", "_goals"
    )

    def __init__(
        self,
        motion: Motion,
        localisation: Localisation,
        neighbours: Neighbours,
        scanner: Scanner | None,
        navigator: Navigator | None,
        steering: Steering,
        world: World,
        period: float,
        round_timeout: float,
    ) -> None:
        """`world` has the known obstacles, and `period` is the time between two rounds."""
        self.localisation, self.neighbours, self.scanner = localisation, neighbours, scanner
        self._navigator, self._steering = navigator, steering
        self._motion, self._world, self._period = motion, world, period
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
        self.localisation.on_phase(phase)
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
        if is_wanted and self._navigator:
            goals = self._navigator.redirect(self.localisation.pose.position, goals)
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
        command = Velocity.zero(self.robots)
        if self._goals is not None and len(stopped := self.why_stand_still(now)) < self.robots:
            # Rounded, so that a run does not depend on when its clock began.
            goals = self._goals.after(round(now - self._goals_due_at, 12))
            goals.position[list(stopped)] = np.nan
            command = self._toward(goals, self._situation(now), duration)
        for robot, rate in self._trial_turns(now).items():
            command.turn[robot] = rate
        self.localisation.expected.note(now, command)
        return command

    def command_by_hand(self, now: float, wanted: Velocity) -> Velocity:
        """Under the same guards as any other."""
        if self.why_stand_still(now):
            return self.stand_still(now)
        wish = Wish(wanted, may_creep=np.zeros(self.robots, dtype=bool))
        command = guard.limit(self._motion, wish, self._situation(now), MOTION_STEP)
        self.localisation.expected.note(now, command)
        return command

    def free_room(self, now: float) -> Array:
        """How far each robot could go, whichever way."""
        return guard.free_room(self._motion, self._situation(now))

    def stand_still(self, now: float) -> Velocity:
        """Zero is a command like any other, to be sent again and again: a base may miss one."""
        command = Velocity.zero(self.robots)
        self.localisation.expected.note(now, command)
        return command

    def _situation(self, now: float) -> guard.Situation:
        localisation = self.localisation
        localisation.expected.advance_to(now)
        ahead, velocity = localisation.after_commands_in_flight(now), localisation.expected.velocity
        sight = self.scanner.sight(localisation) if self.scanner else None
        return guard.Situation(
            localisation.pose, self._obstacles(now, sight), ahead, velocity, sight
        )

    def _toward(self, goals: Goals, situation: guard.Situation, duration: float) -> Velocity:
        ahead, velocity, sight = situation.ahead, situation.velocity, situation.sight
        seen = situation.obstacles.seen_from(situation.in_flight)
        must_face = sight is not None and not sight.view.all()
        wish = self._steering.command(ahead, velocity, goals, seen, duration, must_face)
        limits = self._trial_speeds(situation)
        linear, turn = guard.limit(self._motion, wish, situation, duration, limits)
        has_goal = ~np.isnan(goals.position)
        return Velocity(linear * has_goal, turn * has_goal)

    def _trial_turns(self, now: float) -> dict[int, float]:
        """A robot in doubt of its pose may turn on the spot, if nothing else stops it."""
        localisation, scanner = self.localisation, self.scanner
        turns = {robot: d.turn_rate for robot, d in localisation.doubts.items() if d.turn_rate}
        if not turns or self.phase != Phase.RUNNING or self.wiring_trouble:
            return {}
        if any(source and source.is_stale(now) for source in (localisation, self._beacon, scanner)):
            return {}
        return {r: rate for r, rate in turns.items() if not scanner or scanner.may_turn[r]}

    def _trial_speeds(self, situation: guard.Situation) -> Array | None:
        """After that turn it drives slowly. Unsure of its heading, it needs room all round."""
        if not (doubts := self.localisation.doubts):
            return None
        motion, in_doubt = self._motion, np.isin(np.arange(self.robots), list(doubts))
        has_room = guard.free_room(motion, situation) >= motion.trial_room
        may_drive = has_room | self.localisation.knows_its_heading
        return np.where(in_doubt, motion.trial_speed * may_drive, np.inf)

    def _obstacles(self, now: float, sight: Sight | None) -> Obstacles:
        """The sources add up: a scan shows little of another robot, and poses show nothing else."""
        positions = self.localisation.pose.position
        parts = [self.neighbours.obstacles(now, positions)]
        if sight is not None:
            parts.append(sight.obstacles)
        if not self._world.is_empty:
            parts.append(self._world.near(positions, self._motion.sensing_range))
        return merge(parts)
