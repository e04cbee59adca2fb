"""Where a localiser says that a robot's odometry lies in the world, and whether to believe it."""

import math
from typing import NamedTuple

import numpy as np

from consensus_ros.motion.expected_motion import REMEMBERED_SECONDS
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.tracking import Tracking
from consensus_ros.world.plane import wrap

_LARGEST_MOVE, _LARGEST_TURN = 0.5, 0.6
_LARGEST_DEVIATION, _LARGEST_FIRST_DEVIATION = 0.3, 1.0
"""Metres. A localiser that is less sure knows less than the odometry does. But it settles only
while the robot drives, and RViz's estimate starts it at 0.5, and slam_toolbox at 1."""
_MOST_AHEAD = 0.25
_STANDING_TIME, _STANDING = 2.0, 0.03


class Correction(NamedTuple):
    pose: Pose
    """Of one robot, in the world."""
    times: tuple[float, ...]
    """When that was by our clock, once for each clock that may have made its stamp."""
    deviation: float = 0.0

    def possible_times(self, now: float) -> list[float]:
        return [t for t in self.times if now - REMEMBERED_SECONDS <= t <= now + _MOST_AHEAD]


class Corrections:
    def __init__(self) -> None:
        self.dropped = 0
        """How many in a row were not used."""
        self.why_dropped = ""
        self._strikes = 0

    @property
    def is_hopeless(self) -> bool:
        """One bad correction is dropped. A second in a row shows that something is wrong."""
        return self._strikes > 1

    def forgive(self) -> None:
        self.dropped = self._strikes = 0

    def frame_from(
        self, now: float, correction: Correction, tracking: Tracking, frame: Pose, is_open: bool
    ) -> Pose | None:
        """The odometry's new frame, or None to keep `frame`. While that `is_open`, any will do."""
        if not correction.deviation <= (
            _LARGEST_FIRST_DEVIATION if is_open else _LARGEST_DEVIATION
        ):
            self._drop("the localiser is unsure of its pose; give it an initial one", strike=False)
            return None
        times = correction.possible_times(now)
        if not (times or is_open or _has_stood(tracking, now)):
            self._drop(
                "the localiser's stamps fit neither the base's clock nor this host's, and are "
                f"{abs(now - correction.times[0]):.0f} s from the base's; synchronise the clocks"
            )
            return None
        # Of two clocks that may have made the stamp, the odometry fits the right one better.
        readings = [tracking.readings_at(time) for time in times or [now]]
        errors = [_size(correction.pose.seen_from(frame.then(reading))) for reading in readings]
        (distance, angle), reading = min(
            zip(errors, readings, strict=True), key=lambda p: sum(p[0])
        )
        if not is_open and (distance > _LARGEST_MOVE or angle > _LARGEST_TURN):
            self._drop(
                f"a correction moved its pose by {distance:.2f} m and {math.degrees(angle):.0f}°; "
                "most likely the localiser is lost, or its map is not in the scenario's frame, or "
                "its clock is not the base's"
            )
            return correction.pose.then(reading.inverse()) if self.is_hopeless else None
        self.forgive()
        return correction.pose.then(reading.inverse())

    def _drop(self, why: str, strike: bool = True) -> None:
        self.dropped, self.why_dropped = self.dropped + 1, why
        self._strikes += strike


def _size(error: Pose) -> tuple[float, float]:
    return float(np.abs(error.position).max()), float(np.abs(wrap(error.yaw)).max())


def _has_stood(tracking: Tracking, now: float) -> bool:
    """Then it does not matter just when a correction was made."""
    before = tracking.readings_at(now - _STANDING_TIME)
    return max(_size(tracking.readings_at(now).seen_from(before))) <= _STANDING
