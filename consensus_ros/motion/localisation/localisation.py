"""Where robots are in the world, and whether that can be true. docs/localisation.md has more."""

import math
from typing import NamedTuple

import numpy as np

from consensus_ros.model.arrays import Array, Mask, chosen
from consensus_ros.model.batching import along
from consensus_ros.model.status import Phase
from consensus_ros.motion.expected_motion import ExpectedMotion
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.corrections import Correction, Corrections
from consensus_ros.motion.localisation.dead_reckoning import DeadReckoning
from consensus_ros.motion.localisation.doubt import Doubt, Stage
from consensus_ros.motion.localisation.first_sight import ODOMETRY_AT_START, place_text
from consensus_ros.motion.localisation.motion_checks import Finding
from consensus_ros.motion.localisation.placement import Placement
from consensus_ros.motion.localisation.tracking import Checks, Tracking
from consensus_ros.motion.sender_clock import SenderClock
from consensus_ros.motion.settings import Motion
from consensus_ros.motion.sources.source import Reasons, Source

_BEYOND_THE_ARENA = 0.05
_USUAL_METRES_BETWEEN_CORRECTIONS = 1.0
_FALLS_BEHIND = (
    "its poses fall behind in time, going by their stamps; check the tracker's load and the "
    "network, or for a simulator set use_sim_time"
)
_NO_CORRECTION_YET = "it waits for its localiser's first pose"


class PoseRules(NamedTuple):
    """What the keys under `motion.base` say of a robot's poses."""

    start: str = "declared"
    largest_snap: float = 0.0
    has_a_localiser: bool = False


class Localisation(Source):
    """Turns readings into poses. A robot with one of the `faults` does not trust its own."""

    per_trial = along(
        -1, "expected", "pose", "frame", "_placement", "_start", "_commanded", "_latched",
        "_tracking", "_reading", "_reckoning",
    )  # fmt: skip

    def __init__(
        self,
        motion: Motion,
        expected: ExpectedMotion,
        start: Pose,
        rules: PoseRules,
        timeout: float,
        checks: Checks = Checks.ALL,
        commanded: Mask | None = None,
    ) -> None:
        """`commanded` is false where someone else drives."""
        super().__init__(timeout, "its pose is stale or missing")
        self._motion, self.expected, self._checks = motion, expected, checks
        self._start, self._rules, count = start, rules, len(start.yaw)
        self._commanded = np.ones(count, dtype=bool) if commanded is None else commanded
        self.pose = start
        """In the world frame."""
        self.frame: Pose | None = None
        """The pose in the world of the frame that the readings are in."""
        self._reading, self._arrived_at = start, -math.inf
        self.clock = SenderClock()
        self.is_odometry = False
        self._phase: int = Phase.WAITING
        self._has_run = False
        self._placement = Placement(motion, start, checks_it=rules.start != "anywhere")
        self._latched = np.full(count, "", dtype=object)
        """The faults that only an operator can clear."""
        self._tracking: Tracking | None = None
        self.corrections = Corrections()
        self._early_correction: Correction | None = None
        self._awaits_localiser, self._is_corrected = rules.has_a_localiser, False
        self._earlier_frame: Pose | None = None
        """The one that this robot's last node had, as the channel remembers it."""
        self._reckoning = DeadReckoning(start.position)

    @property
    def confirmed(self) -> Mask:
        """Whether each robot has been found where it should be."""
        return self._placement.confirmed

    @property
    def waits_for_a_run(self) -> bool:
        return self._phase == Phase.WAITING

    @property
    def doubts(self) -> dict[int, Doubt]:
        """Of the robots that are on their way back by themselves."""
        return self._tracking.doubts if self._tracking else {}

    @property
    def faults(self) -> Reasons:
        """Why a pose cannot be trusted, and what to do."""
        latched = {robot: self._latched[robot] for robot in chosen(self._latched)}
        if self.frame is None:
            return latched
        if self.is_stale(self._arrived_at):
            return dict.fromkeys(range(len(self.confirmed)), _FALLS_BEHIND) | latched
        doubts = {r: d.finding.text for r, d in self.doubts.items() if d.stage is not Stage.DRIVING}
        misplaced = {} if self._awaits_localiser else self._placement.faults(*self._sighting)
        return doubts | self._outside_the_arena() | misplaced | latched

    def objections(self, now: float, robots: int) -> Reasons:
        why = "it has not heard the channel yet"
        if self._awaits_localiser:
            cure = self.corrections.why_dropped or "start that, or give it an initial pose"
            why = f"{_NO_CORRECTION_YET}; {cure}"
        unplaced = dict.fromkeys(chosen(~self.confirmed), why)
        return unplaced | super().objections(now, robots) | self.faults

    @property
    def should_publish_pose(self) -> Mask:
        """Whether others should steer by each pose. A tracker is right wherever it starts."""
        trusted = ~self._latched.astype(bool)
        trusted[list(self._outside_the_arena())] = False
        if self._tracking:
            trusted &= ~self._tracking.jumped
        return trusted & self.confirmed if self.is_odometry else trusted

    @property
    def knows_its_heading(self) -> Mask:
        assert self._tracking is not None
        return self._tracking.knows_its_heading | self.is_odometry

    @property
    def drifts(self) -> bool:
        """Whether the poses rest on odometry that nothing has corrected."""
        return self.is_odometry and self._motion.odometry_drifts and not self._is_corrected

    @property
    def uncorrected_metres(self) -> Array:
        """How far each robot has gone on drifting odometry; zero while corrections keep coming."""
        metres, keep_coming = self._reckoning.metres, self._is_corrected
        if keep_coming and self.corrections.dropped < 2:
            return metres * (metres > _USUAL_METRES_BETWEEN_CORRECTIONS)
        return metres

    @property
    def would_miss_being_carried_back(self) -> bool:
        """Whether a robot has left its mark, and has only odometry to tell where it is."""
        has_left = (np.abs(self.pose.position - self._start.position) > ODOMETRY_AT_START).any()
        return bool(self._rules.start == "declared" and self.is_odometry and has_left)

    def poses_at(self, times: Array) -> Pose:
        """Where the robots lately were in the world, with a row for each time."""
        if self._tracking is None or self.frame is None:
            rows = len(times), 1
            return Pose(np.tile(self.pose.position, rows), np.tile(self.pose.yaw, rows))
        return self.frame.then(self._tracking.readings_at(times))

    def after_commands_in_flight(self, now: float) -> Pose:
        """A pose that has stalled counts as that old, although it is no fault yet."""
        ahead = self._reckoned(self.stamp, now)
        for robot, since in (self._tracking.stalled() if self._tracking else {}).items():
            is_own = np.arange(len(self.confirmed)) == robot
            ahead = self._reckoned(min(since, self.stamp), now).where(is_own, ahead)
        return ahead

    def on_phase(self, phase: int) -> None:
        self._phase, self._has_run = phase, self._has_run or phase != Phase.WAITING
        if phase == Phase.WAITING:
            self.expect_at(self._start)

    def on_reading(self, now: float, stamp: float, reading: Pose, is_odometry: bool) -> None:
        """Odometry counts from the start mark, and any other reading from the world's origin."""
        self.expected.advance_to(now)
        self._arrived_at, self._reading, self.is_odometry = now, reading, is_odometry
        self.stamp = max(self.clock.time_of(stamp, now), self.stamp)
        if self.frame is None:
            self.frame = self._start if is_odometry else Pose.of(0 * self._start.rows())
        if self._rules.start == "first_reading" and self.waits_for_a_run:
            self._start_afresh()
            self.frame = self._start.then(reading.inverse())
        if self._tracking is None:
            settings = self._motion, self.expected, self._checks, self._commanded
            self._tracking = Tracking(*settings, self._rules.largest_snap, self.stamp, reading)
        else:
            self._tracking.take(self.stamp, reading, is_odometry, self._phase == Phase.RUNNING)
            self._give_up_on_doubts(self._tracking)
        self._place()
        if is_odometry and self._motion.odometry_drifts:
            self._reckoning.note(self.pose.position)
        if self._early_correction is not None:
            self.on_correction(now, self._early_correction)

    def on_correction(self, now: float, correction: Correction) -> None:
        if self._tracking is None or self.frame is None:
            self._early_correction = correction
            return
        self._early_correction, is_open = None, self.waits_for_a_run or not self.confirmed.all()
        if self._earlier_frame is not None and is_open and not correction.possible_times(now):
            self._awaits_localiser = False  # The robot may have driven on since that one was kept.
        elif frame := self.corrections.frame_from(
            now, correction, self._tracking, self.frame, is_open
        ):
            self.frame, self._is_corrected, self._awaits_localiser = frame, True, False
            self._reckoning = DeadReckoning(frame.then(self._tracking.pose).position)
            if self.waits_for_a_run and not self._has_run:
                self.confirmed[:] = False
        if self.corrections.is_hopeless:
            self._latch(0, self.corrections.why_dropped)
        self._place()

    def on_frame(self, now: float, frame: Pose) -> None:
        """A localiser says where the odometry's frame lies, as it does on TF, again and again."""
        if self._tracking is None or self.frame is None:
            return
        if not (self._is_corrected and np.allclose(frame.rows(), self.frame.rows(), 0, 1e-9)):
            pose = frame.then(self._tracking.readings_at(now))
            self.on_correction(now, Correction(pose, (now,)))
        else:
            self.corrections.forgive()

    def expect_at(self, poses: Pose, frame: Pose | None = None) -> None:
        """Where the channel last saw the robots, and in which `frame` their odometry then lay."""
        is_new_to_the_run = frame is not None and not self._placement.has_been_told
        self._placement.expect(poses)
        if is_new_to_the_run:
            self._earlier_frame, self._is_corrected = frame, False
        self._place()

    def trust(self) -> None:
        """An operator says that the poses are right as they are."""
        self._start_afresh()
        self.confirmed[:], self._awaits_localiser = self.frame is not None, False
        self.clock, self.stamp = SenderClock(), self._arrived_at
        self._place()

    def reset_to_start(self) -> None:
        """An operator says that the robots stand on their start marks."""
        if self.is_odometry:
            self.frame, self._earlier_frame = self._start.then(self._reading.inverse()), None
            self._reckoning = DeadReckoning(self._start.position)
        self.trust()
        self._placement.expect_only(self._start)
        self._place()

    def on_simulator_reset(self) -> None:
        """A robot is back at its start, or if only the time was reset, where it was."""
        self._start_afresh()
        self._placement.expect_only(self._start, self.pose)
        self.frame = self._earlier_frame = None
        self.clock, self._is_corrected = SenderClock(), False

    @property
    def _sighting(self) -> tuple[Pose, Pose | None]:
        """The poses, and the readings too if they are odometry that is all there is to go by."""
        return self.pose, self._reading if self._has_only_odometry else None

    @property
    def _has_only_odometry(self) -> bool:
        return self.is_odometry and not self._is_corrected

    def _reckoned(self, measured_at: float, now: float) -> Pose:
        sent_from = measured_at - self._motion.latency
        return (
            self.pose.then(self.expected.between(sent_from, now)) if sent_from < now else self.pose
        )

    def _start_afresh(self) -> None:
        self._latched[:], self._tracking = "", None
        self.corrections.forgive()

    def _give_up_on_doubts(self, tracking: Tracking) -> None:
        """Ask for the operator where a robot cannot find out by itself. Before a run, look anew."""
        for robot, doubt in tracking.doubts.items():
            has_jumped, is_own = tracking.jumped[robot], np.arange(len(self.confirmed)) == robot
            is_lost = doubt.stage is Stage.HOPELESS or (has_jumped and self.is_odometry)
            # Odometry that restarts between two runs reads zero wherever the robot stands.
            if self.waits_for_a_run and has_jumped and not (self.is_odometry and self._has_run):
                self.confirmed[robot] = False
            elif is_lost or (self.waits_for_a_run and doubt.stage is not Stage.DRIVING):
                self._latch(robot, (Finding.JUMPED if has_jumped else doubt.finding).text)
            if self._latched[robot] or not self.confirmed[robot]:
                tracking.give_in(is_own)

    def _place(self) -> None:
        """Put the readings into the world, and confirm the robots that are where they should be."""
        if self.frame is None:
            return
        is_placed = self.confirmed.all()
        if is_placed:
            self._earlier_frame = None
        elif self._earlier_frame and self._has_only_odometry:
            self.frame = self._earlier_frame
        reading = self._tracking.pose if self._tracking and is_placed else self._reading
        self.pose = self.frame.then(reading)
        if is_placed or self._awaits_localiser:
            return
        on_their_marks = self._placement.confirm(*self._sighting)
        if on_their_marks.any() and self._rules.start == "declared" and self._has_only_odometry:
            self.pose = self._placement.without_offset(self.pose).where(on_their_marks, self.pose)
            self.frame = self.pose.then(reading.inverse())

    def _outside_the_arena(self) -> Reasons:
        if (arena := self._motion.arena) is None:
            return {}
        is_outside = arena.distances(self.pose.position).min(axis=1) < -_BEYOND_THE_ARENA
        return {
            robot: f"its pose {place_text(self.pose.position[robot])} is outside the arena; bring "
            "it back, or check motion.arena and motion.base.pose_frame"
            for robot in chosen(is_outside & self.confirmed)
        }

    def _latch(self, robot: int, fault: str) -> None:
        """Nothing latches before a robot has been confirmed."""
        if self.confirmed[robot] and not self._latched[robot]:
            self._latched[robot] = fault
