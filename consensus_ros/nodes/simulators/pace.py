"""When simulated time may take its next step."""

from consensus_ros.motion.kinematics import MOTION_STEP

_PATIENCE = 5.0
"""Real seconds. A node that is silent for longer is taken for dead, and time goes on without it."""
_MOST_CATCHING_UP = 0.25


class Pace:
    """No faster than real time, and no faster than any node that has been heard can follow."""

    def __init__(self, real_time: float) -> None:
        self.steps = 0
        self.lost_time = 0.0
        """Real seconds by which the steps are behind for good."""
        self._due_at = self._stepped_at = real_time
        self._allowed: dict[str, int] = {}

    def hear(self, node: str, steps_ahead: int) -> None:
        """A node has caught up, and should be heard again within so many steps."""
        self._allowed[node] = self.steps + steps_ahead

    def take_step(self, real_time: float) -> bool:
        """Counts a step, if it is time for one."""
        behind = [node for node, allowed in self._allowed.items() if allowed <= self.steps]
        if real_time < self._due_at or (behind and real_time - self._stepped_at < _PATIENCE):
            return False
        for node in behind:
            del self._allowed[node]
        self.steps, self._stepped_at = self.steps + 1, real_time
        lost = max(real_time - _MOST_CATCHING_UP - self._due_at, 0)
        self.lost_time, self._due_at = self.lost_time + lost, self._due_at + lost + MOTION_STEP
        return True
