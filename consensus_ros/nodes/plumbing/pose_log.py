"""Putting robots' poses on the run's time axis, although their hosts' clocks may disagree."""

import numpy as np

from consensus_ros.motion.kinematics import MOTION_STEP
from consensus_ros.protocol.events import Poses

_CLOCK_JUMP = 2.0


class PoseLog:
    """A pose's time is its stamp, shifted to the channel's clock by when the first one came."""

    def __init__(self, start: float, shared_clock: bool) -> None:
        self._start = start // MOTION_STEP * MOTION_STEP
        self._shared_clock = shared_clock
        self._skews: dict[int, float] = {}
        self._rows: list[tuple[float, ...]] = []

    def add(self, robot: int, stamp: float, arrival: float, pose: tuple[float, ...]) -> float:
        """Returns the pose's time in the run."""
        skew = self._skews.setdefault(robot, 0.0 if self._shared_clock else arrival - stamp)
        if abs(stamp + skew - arrival) > _CLOCK_JUMP:
            skew = self._skews[robot] = arrival - stamp
        time = round(stamp + skew - self._start, 4)
        if time >= 0:
            self._rows.append((time, robot, *pose))
        return time

    def drain(self) -> Poses | None:
        rows, self._rows = sorted(self._rows), []
        return Poses(np.array(rows)) if rows else None
