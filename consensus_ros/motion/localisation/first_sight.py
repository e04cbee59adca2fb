"""Whether a robot is first seen where it should be."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from consensus_ros.model.arrays import point_text
from consensus_ros.motion.settings import Motion

ODOMETRY_AT_START, _ODOMETRY_YAW_AT_START = 0.1, 0.3
_START_TOLERANCE = 0.3
_UNNOTICED_MOVE, UNNOTICED_TURN = 0.03, 0.1
"""Odometry that goes back to zero by less than these, and the noise, does little harm."""


class Spot(NamedTuple):
    """One robot's pose."""

    position: complex
    yaw: float

    def difference(self, other: "Spot") -> tuple[float, float]:
        """In metres and in radians."""
        turned = math.remainder(self.yaw - other.yaw, math.tau)
        return abs(self.position - other.position), abs(turned)


def misplacement(
    motion: Motion, seen: Spot, start: Spot, spots: Sequence[Spot], odometry: Spot | None
) -> str | None:
    """What is wrong, for a robot that should be at one of the `spots`.

    `odometry` is the reading itself, of a robot that has nothing else to go by.
    """
    spot = min(spots, key=lambda spot: abs(spot.position - seen.position))
    distance, turned = seen.difference(spot)
    if spot != start:  # The channel has seen it since its start, so this node is a restarted one.
        noise = 4 * motion.pose_noise
        differs = distance > _UNNOTICED_MOVE + noise or turned > UNNOTICED_TURN + noise
        has_restarted = odometry is not None and _is_at(odometry, Spot(0, 0)) and differs
        if distance <= _START_TOLERANCE + motion.coasting_distance and not has_restarted:
            return None
        return (
            f"its pose is {distance:.2f} m and {math.degrees(turned):.0f}° from "
            f"{place_text(spot.position)}, where it was last seen; check for a restarted base"
        )
    if odometry is None:
        if distance <= _START_TOLERANCE:
            return None
        return (
            f"its pose is {distance:.1f} m from its declared start {place_text(start.position)}; "
            "put it there, check motion.base.up_axis, or set motion.base.start to anywhere"
        )
    if _is_at(seen, start):
        return None
    return (
        f"its odometry puts it {distance:.1f} m and {math.degrees(turned):.0f}° from its "
        "declared start; reset the odometry there, or set motion.base.start to first_reading, "
        "or motion.base.pose_frame to world"
    )


def _is_at(odometry: Spot, mark: Spot) -> bool:
    distance, turned = odometry.difference(mark)
    return distance <= ODOMETRY_AT_START and turned <= _ODOMETRY_YAW_AT_START


def place_text(point: complex) -> str:
    return point_text((point.real, point.imag), decimals=2)
