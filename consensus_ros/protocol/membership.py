"""Who takes part in a run, and whom a round waits for."""

from collections.abc import Callable, Collection

import numpy as np

from consensus_ros.model.topology import strong_components
from consensus_ros.protocol.messages import HELLO, READY
from consensus_ros.scenario.document import listing
from consensus_ros.scenario.swarm import Swarm


class Membership:
    def __init__(self, swarm: Swarm, warn: Callable[[str], None]) -> None:
        self._swarm = swarm
        self._warn = warn
        self._newest_round = [HELLO] * swarm.size
        self.expected: set[int] = set()
        self.missing_since: dict[int, float] = {}
        # Asking now also loads SciPy, which would otherwise stall the round of the first dropout.
        self.connected = self._is_connected(range(swarm.size))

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
            self.connected = self._is_connected(present)
            if not self.connected:
                self._warn("the remaining robots are not strongly connected, and may never agree")

    def awaits_someone(self, now: float) -> bool:
        patience = self._swarm.scenario.timing.rejoin_timeout
        return any(now - since < patience for since in self.missing_since.values())

    def names(self, robots: Collection[int]) -> str:
        return listing(self._swarm.names[robot] for robot in sorted(robots))

    def _is_connected(self, robots: Collection[int]) -> bool:
        arcs = self._swarm.arcs
        if arcs.is_complete:
            return True
        present = np.isin(np.arange(arcs.size), list(robots))
        alive = present[arcs.senders] & present[arcs.receivers]
        labels = strong_components(arcs.size, arcs.senders[alive], arcs.receivers[alive])
        return len(set(labels[present].tolist())) <= 1
