"""Whether a robot objects to the end of the run, by what it does and hears itself."""

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.radio.link import Link, Role
from consensus_ros.radio.modem import Reception

_NEAR_A_WAYPOINT = 0.3  # m


class OwnProgress:
    def __init__(self, link: Link, role: Role) -> None:
        self._link, self._waypoints = link, list(role.waypoints)
        self._rested_at: Array | None = None
        self.is_under_way = True
        """Whether it has just moved, or has a route left."""

    def note(self, signal: Array) -> None:
        link, position, ahead = self._link, signal[: self._link.dimensions], self._waypoints
        near = _NEAR_A_WAYPOINT if len(ahead) > 1 else link.still_within
        if ahead and np.linalg.norm(position - ahead[0]) <= near:
            ahead.pop(0)
        rest = self._rested_at
        if has_moved := rest is None or bool(np.linalg.norm(position - rest) > link.still_within):
            self._rested_at = position
        self.is_under_way = has_moved or bool(ahead)


def hears_one_too_far_off(link: Link, signal: Array, heard: Reception) -> bool:
    apart = np.abs(link.spans * np.array([heard.lines.lowest, heard.lines.highest]) - signal)
    return bool(np.linalg.norm(apart.max(axis=0)[: link.dimensions]) > link.calm_within)
