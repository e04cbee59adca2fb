"""Whether a robot is first seen where it should be."""

import math
from collections.abc import Sequence

from consensus_ros.model.arrays import point_text

ODOMETRY_AT_START, _ODOMETRY_YAW_AT_START = 0.1, 0.3
_START_TOLERANCE = 0.3


def misplacement(
    position: complex,
    turned: float,
    start: complex,
    spots: Sequence[complex],
    by_odometry_alone: bool,
    coasting_distance: float,
) -> str | None:
    """What is wrong, for a robot that should be at one of the `spots`.

    `turned` is the angle between its heading and the one that was declared for its `start`.
    """
    spot = min(spots, key=lambda spot: abs(spot - position))
    distance = abs(spot - position)
    if spot != start:
        if distance <= _START_TOLERANCE + coasting_distance:
            return None
        return (
            f"its pose is {distance:.1f} m from {place_text(spot)}, where it was last seen; "
            "check for a restarted base"
        )
    if not by_odometry_alone:
        if distance <= _START_TOLERANCE:
            return None
        return (
            f"its pose is {distance:.1f} m from its declared start {place_text(start)}; put it "
            "there, check motion.base.up_axis, or set motion.base.start to anywhere"
        )
    if distance <= ODOMETRY_AT_START and turned <= _ODOMETRY_YAW_AT_START:
        return None
    return (
        f"its odometry puts it {distance:.1f} m and {math.degrees(turned):.0f}° from its "
        "declared start; reset the odometry there, or set motion.base.start to first_reading, "
        "or motion.base.pose_frame to world"
    )


def place_text(point: complex) -> str:
    return point_text((point.real, point.imag), decimals=2)
