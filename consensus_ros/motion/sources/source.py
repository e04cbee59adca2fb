"""What all of a robot's inputs share: a stamp, and a time after which they are too old."""

import math

from consensus_ros.model.batching import Batched

Reasons = dict[int, str]
"""For each robot that must stand still, why."""


class Source(Batched):
    """All robots of one object get their readings together, and so share the stamp."""

    def __init__(self, timeout: float, when_stale: str) -> None:
        self.timeout, self._when_stale = timeout, when_stale
        self.stamp = -math.inf
        """When the latest reading was taken, by the robot's clock."""

    def is_stale(self, now: float) -> bool:
        return now - self.stamp > self.timeout

    def objections(self, now: float, robots: int) -> Reasons:
        return dict.fromkeys(range(robots), self._when_stale) if self.is_stale(now) else {}
