"""Whether robots with a size and a speed can do what a scenario asks of them."""

import numpy as np

from consensus_ros.errors import listing
from consensus_ros.model.arrays import chosen
from consensus_ros.model.shapes import closest_pair
from consensus_ros.motion.chassis import CHASSIS
from consensus_ros.scenario import limits
from consensus_ros.scenario.document import Document
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario
from consensus_ros.scenario.wiring import room_for_turrets
from consensus_ros.world.plane import as_points

_SECONDS_IN_SIGHT = 0.5
"""A robot must sense at least as far as it drives in this time."""
_SMALLEST_TOLERANCE_PER_NOISE = 3
_ROOM_FOR_DRIFT = 0.03


def check_driving(swarm: Swarm, document: Document) -> None:
    motion, names = swarm.scenario.motion, swarm.names
    if swarm.size > limits.MOST_DRIVING_ROBOTS:
        message = (
            f"at most {limits.MOST_DRIVING_ROBOTS:,} robots can drive; use fewer, or ideal ones"
        )
        raise document.error(("robots",), message)
    if not 0.01 <= swarm.scenario.rate_hz <= 100:
        message = "robots that drive need a rate_hz from 0.01 to 100; set one or remove the key"
        raise document.error(("rate_hz",), message)
    needed = motion.separation + motion.max_speed * _SECONDS_IN_SIGHT
    if motion.sensing_range < needed:
        raise document.error(
            ("motion", "sensing_range"),
            f"motion.sensing_range is {motion.sensing_range:g}, too short to brake at this speed "
            f"and radius; make it at least {needed:.3g}",
        )
    _check_base(swarm.scenario, document)
    if motion.arena is not None:
        room = np.subtract(motion.arena[2:], motion.arena[:2]) - 2 * (motion.radius + motion.margin)
        if (room <= 0).any():
            raise document.error(
                ("motion", "arena"),
                "motion.arena is too small for the robots; "
                "enlarge it, and give each axis as [lowest, highest]",
            )
    with document.errors_at(("robots",)):
        starts = swarm.starts
    first, second, distance = closest_pair(starts)
    if distance < 2 * motion.radius:
        raise document.error(
            ("robots", second),
            f"'{names[first]}' and '{names[second]}' start {distance:.3g} m apart, and overlap; "
            f"put them at least {2 * motion.radius:g} m apart",
        )
    if motion.arena is not None:
        outside = ((starts < motion.arena[:2]) | (starts > motion.arena[2:])).any(axis=1)
        for robot in map(int, np.flatnonzero(outside)):
            message = f"'{names[robot]}' starts outside motion.arena; move it or enlarge the arena"
            raise document.error(("robots", robot), message)


def check_room_for_turrets(swarm: Swarm, document: Document) -> None:
    """A robot that sees only a turret must allow for a body on whichever side of it."""
    scenario, motion = swarm.scenario, swarm.scenario.motion
    if not (scenario.formation and (room := room_for_turrets(scenario))):
        return
    needed = 2 * motion.radius + motion.course_gap + room + _ROOM_FOR_DRIFT
    tightest = min(closest_pair(o)[2] for o in (swarm.offsets, *swarm.offset_changes.values()))
    if tightest < needed:
        document.warn(
            ("formation",),
            f"two places are {tightest:.2f} m apart, but robots that know each other by scans and "
            f"odometry alone may keep {needed:.2f} m; widen the spacing, or add a localiser",
        )


def check_physics(swarm: Swarm, document: Document) -> None:
    scenario, motion, key = swarm.scenario, swarm.scenario.motion, ("motion", "physics")
    document.refuse_first(
        (
            motion.robot is None,
            key,
            f"motion.physics needs a preset; set motion.robot to one of {listing(CHASSIS)}",
        ),
        (
            motion.holonomic,
            ("motion", "model"),
            "the robots in physics have two wheels, and cannot be holonomic; remove motion.model",
        ),
        (
            swarm.size > limits.MOST_ROBOTS_IN_PHYSICS,
            key,
            f"at most {limits.MOST_ROBOTS_IN_PHYSICS} robots fit in physics; use fewer, or "
            "remove motion.physics",
        ),
        (
            scenario.has_own_radios,
            key,
            "robots with radios of their own share no world; remove motion.physics, or "
            "radio.transmit and radio.receive",
        ),
    )
    if motion.arena is not None:
        room = motion.arena.distances(as_points(swarm.starts)).min(axis=1)
        for robot in chosen(room < motion.chassis.limits.radius):
            raise document.error(
                ("robots", robot),
                f"'{swarm.names[robot]}' starts within its radius of the arena's wall, which is "
                "solid in physics; move it or enlarge the arena",
            )


def _check_base(scenario: Scenario, document: Document) -> None:
    motion, tolerance = scenario.motion, scenario.tolerance
    if motion.min_speed >= motion.max_speed:
        key = "min_speed" if document.has("motion", "min_speed") else "max_speed"
        raise document.error(
            ("motion", key),
            f"motion.min_speed is {motion.min_speed:g}, and not below max_speed "
            f"({motion.max_speed:g}), so the robots could never move; lower it",
        )
    smallest = _SMALLEST_TOLERANCE_PER_NOISE * motion.pose_noise
    declared = document.has("motion", "pose_noise")
    if declared and tolerance is not None and tolerance < smallest - 1e-12 and not scenario.gathers:
        document.warn(
            ("tolerance",),
            f"tolerance is {tolerance:g}, which a motion.pose_noise of {motion.pose_noise:g} does "
            f"not let the robots reach for sure; make it at least {smallest:.3g}",
        )
