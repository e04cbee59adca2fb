"""One robot's way back, after its pose has not fitted its commands.

It stands until its readings do. It then turns on the spot, which shows whether the base obeys and
the pose is alive, and takes none of the room that the others leave it. Last it drives slowly for
a few centimetres, which shows whether it goes where it faces.
"""

import cmath
import math
from enum import Enum, auto

from consensus_ros.motion.localisation.first_sight import Spot
from consensus_ros.motion.localisation.motion_checks import Finding
from consensus_ros.motion.settings import TRIAL_DISTANCE, Motion

_TRIAL_TURN, _TRIAL_TURN_RATE, _MOST_TURNS = 0.4, 0.6, 7
"""So many tries take about as long as the others wait by default."""
_MOST_DRIVES = 2
_LEAST_SHARE, _MOST_SHARE = 0.15, 1.8
"""Of its commands, a base must carry out so much to count as obeying."""
_LEVER_ARM = 0.05
"""Metres by which a tracked point may lie beside the axle's centre."""


class Stage(Enum):
    SETTLING = auto()
    TURNING = auto()
    DRIVING = auto()
    OVER = auto()
    HOPELESS = auto()


class Doubt:
    def __init__(self, motion: Motion, finding: Finding, time: float, reading: Spot) -> None:
        self._motion, self.finding, self.began_at = motion, finding, time
        self.share = 1.0
        """The least that the base has carried out of a command that it obeyed."""
        self._turns = self._drives = 0
        self._rest_time = motion.longest_latency + 0.1
        self._begin(Stage.SETTLING, time, reading)

    def _begin(self, stage: Stage, time: float, reading: Spot) -> None:
        self.stage, self._told_at, self._last = stage, time, reading
        self._travel = self._told_travel = 0j
        self._turn = self._told_turn = 0.0

    @property
    def turn_rate(self) -> float:
        """What the robot should be sent now. It turns left and right by turns."""
        if self.stage is not Stage.TURNING or abs(self._told_turn) >= _TRIAL_TURN:
            return 0.0
        motion = self._motion
        rate = max(_TRIAL_TURN_RATE, 1.5 * motion.min_speed / motion.half_track)
        return min(rate, motion.max_turn_rate) * (-1) ** self._turns

    def settle_again(self, time: float, reading: Spot) -> None:
        self._begin(Stage.SETTLING, time, reading)

    def update(
        self, time: float, reading: Spot, told_travel: complex, told_turn: float, may_retry: bool
    ) -> None:
        """With what the robot was told since the last reading, in its own frame."""
        motion, turned = self._motion, math.remainder(reading.yaw - self._last.yaw, math.tau)
        moved = reading.position - self._last.position
        self._travel += moved * cmath.rect(1, -self._last.yaw - turned / 2)
        self._turn, self._last = self._turn + turned, reading
        self._told_travel += told_travel
        self._told_turn += told_turn
        if told_travel or told_turn:
            self._told_at = time
        if self.stage is Stage.SETTLING:
            self._settle(time)
        elif self.stage is Stage.TURNING:
            if abs(self._told_turn) >= _TRIAL_TURN and time - self._told_at >= self._rest_time:
                self._judge_turn(time)
        elif abs(self._told_travel) >= TRIAL_DISTANCE + motion.trial_speed * motion.latency:
            self._judge_drive(time, may_retry)

    def _settle(self, time: float) -> None:
        noise = 6 * self._motion.pose_noise
        if abs(self._travel) > 0.01 + noise or abs(self._turn) > 0.05 + noise:
            self._begin(Stage.SETTLING, time, self._last)
        elif time - self._told_at >= self._rest_time:
            self._begin(Stage.TURNING, time, self._last)

    def _judge_turn(self, time: float) -> None:
        share, motion = self._turn / self._told_turn, self._motion
        stayed = abs(self._travel) <= motion.radius * abs(self._turn) + 0.03 + 6 * motion.pose_noise
        if stayed and _LEAST_SHARE <= share <= _MOST_SHARE:
            self.share = min(self.share, share)
            self._begin(Stage.DRIVING, time, self._last)
            return
        self._turns += 1
        stage = Stage.SETTLING if not stayed else Stage.TURNING
        self._begin(stage if self._turns < _MOST_TURNS else Stage.HOPELESS, time, self._last)

    def _judge_drive(self, time: float, may_retry: bool) -> None:
        told = abs(self._told_travel)
        done = self._travel * told / self._told_travel  # Along the commands, and across them.
        is_straight = abs(done.imag) <= done.real + _LEVER_ARM * abs(self._turn)
        self._drives += 1
        if is_straight and _LEAST_SHARE * TRIAL_DISTANCE <= done.real <= _MOST_SHARE * told:
            self.share, self.stage = min(self.share, done.real / TRIAL_DISTANCE), Stage.OVER
        # A position that stands may be frozen, and one unseen drive is all there is room for.
        elif may_retry and abs(done) >= told / 2 and self._drives < _MOST_DRIVES:
            self._begin(Stage.SETTLING, time, self._last)
        else:
            self.stage = Stage.HOPELESS
