"""Who takes part in a run, and whom a round waits for."""

from collections.abc import Callable, Collection

import numpy as np

from consensus_ros.errors import listing
from consensus_ros.model.arrays import Mask
from consensus_ros.model.status import RobotStatus
from consensus_ros.protocol.messages import HELLO, READY
from consensus_ros.scenario.connectivity import is_connected
from consensus_ros.scenario.swarm import Swarm


class Membership:
    def __init__(self, swarm: Swarm, warn: Callable[[str], None]) -> None:
        self._swarm = swarm
        self._warn = warn
        self._newest_round = [HELLO] * swarm.size
        self.expected: set[int] = set()
        self.missing_since: dict[int, float] = {}
        self.distrusted: dict[int, str] = {}
        """Why each robot that does not trust its pose has left the rounds."""
        # Asking now also loads SciPy, which would otherwise stall the round of the first dropout.
        self.connected = is_connected(swarm, self.mask(range(swarm.size)))

    def note_state(self, robot: int, round_: int) -> bool:
        """Note a robot's state; true if the robot is expected again because of it.

        Only progress counts. A robot whose controller is dead repeats one round for ever, and must
        not cost every round its deadline.
        """
        advanced = round_ > self._newest_round[robot]
        if advanced or round_ == HELLO:
            self._newest_round[robot] = round_
        if not advanced or round_ < READY or robot in self.expected:
            return False
        self.expected.add(robot)
        return True

    def close_round(self, round_: int, present: Collection[int], now: float) -> None:
        size = self._swarm.size
        if len(present) == size and not self.missing_since:
            return
        self.expected = set(present)
        gone = [r for r in range(size) if r not in present and r not in self.missing_since]
        back = [robot for robot in self.missing_since if robot in present]
        self.missing_since.update(dict.fromkeys(gone, now))
        for robot in back:
            del self.missing_since[robot]
        if gone:
            self._warn(f"round {round_} goes on without {self.names(gone)}")
        if back:
            self._warn(f"{self.names(back)} rejoined in round {round_}")
        if gone or back:
            self.connected = is_connected(self._swarm, self.mask(present))
            if not self.connected:
                self._warn("the remaining robots are not strongly connected or have no leader")

    def note_pose_fault(self, robot: int, why: str) -> None:
        if robot not in self.distrusted:
            self._warn(f"{self.names([robot])} does not trust its pose: {why}")
        self.distrusted[robot] = why

    def statuses(self) -> list[int]:
        statuses = dict.fromkeys(range(self._swarm.size), RobotStatus.ABSENT)
        statuses |= dict.fromkeys(self.expected, RobotStatus.MEMBER)
        statuses |= dict.fromkeys(self.distrusted, RobotStatus.DISTRUSTED)
        return list(statuses.values())

    def wait_anew(self, now: float) -> None:
        """Give the missing robots their whole time to rejoin again."""
        self.missing_since = dict.fromkeys(self.missing_since, now)

    def mask(self, robots: Collection[int]) -> Mask:
        return np.isin(np.arange(self._swarm.size), list(robots))

    def awaits_someone(self, now: float) -> bool:
        patience = self._swarm.scenario.timing.rejoin_timeout
        return any(now - since < patience for since in self.missing_since.values())

    def names(self, robots: Collection[int]) -> str:
        return listing(self._swarm.names[robot] for robot in sorted(robots))
