"""The autopilot that a scenario asks for."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.model.shapes import closest_pair
from consensus_ros.motion.autopilot import Autopilot
from consensus_ros.motion.expected_motion import ExpectedMotion
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.localisation import Localisation, PoseRules
from consensus_ros.motion.localisation.tracking import Checks
from consensus_ros.motion.sources.neighbours import Neighbours
from consensus_ros.motion.sources.scanner import Scanner
from consensus_ros.motion.steering.navigator import Navigator
from consensus_ros.motion.steering.steering import Steering
from consensus_ros.motion.steering.yielding import Yielding
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import BaseWiring
from consensus_ros.scenario.wiring import room_for_turrets
from consensus_ros.world.plane import as_points


def new_autopilot(
    swarms: Sequence[Swarm],
    robots: slice,
    wiring: BaseWiring,
    now: float,
    checks: Checks = Checks.ALL,
) -> Autopilot:
    """For these `robots` of each trial."""
    scenario = swarms[0].scenario
    motion, timeout = scenario.motion, scenario.timing.source_timeout
    starts = Pose.of(np.vstack([swarm.start_poses[robots] for swarm in swarms]))
    count = len(starts.yaw)
    commanded = [not scenario.is_driven(robot) for robot in range(swarms[0].size)[robots]]
    localisation = Localisation(
        motion,
        ExpectedMotion(motion, count, now),
        starts,
        PoseRules(wiring.start, wiring.largest_snap or 0.0, wiring.correction_topic is not None),
        timeout,
        checks,
        np.tile(commanded, len(swarms)),
    )
    # Robots with their own radios may have no network at all. Real ones then need a scanner.
    is_blind = motion.is_external and motion.sensing == "poses"
    may_be_unheard = scenario.has_own_radios and not is_blind
    fleet = as_points([swarm.starts for swarm in swarms])
    neighbours = Neighbours(motion, timeout, scenario.names, fleet, robots, may_be_unheard)
    scanner = None
    if motion.sensing == "scan":
        scanner = Scanner(motion, count, timeout, Pose.of(wiring.scan_mount), wiring.scan_topic)
    steering = Steering(motion, count, scenario.goal_tolerance, _yielding(swarms, robots))
    timing = scenario.period, scenario.timing.round_timeout
    navigator = None
    if scenario.floor is not None:
        navigator = Navigator(scenario.floor, np.hstack([_shares(s)[robots] for s in swarms]))
    return Autopilot(
        motion, localisation, neighbours, scanner, navigator, steering, scenario.world, *timing
    )


def _shares(swarm: Swarm) -> Array:
    """How much of the way to where it is bound each robot's setpoint goes."""
    scenario = swarm.scenario
    if scenario.uses_references:
        return np.ones(swarm.size)
    shares = swarm.steps.copy() if scenario.rule.step_key == "sigma" else np.full(swarm.size, 0.5)
    shares[list(scenario.leaders)] = 1
    return shares


def _yielding(swarms: Sequence[Swarm], robots: slice) -> Yielding | None:
    swarm, scenario = swarms[0], swarms[0].scenario
    motion, leads = scenario.motion, np.isin(np.arange(swarm.size), scenario.leaders)
    if scenario.gathers and scenario.leaders:
        spacing = motion.huddle_spacing
    elif scenario.formation is not None:
        shapes = swarm.offsets, *swarm.offset_changes.values()
        spacing = min(closest_pair(offsets)[2] for offsets in shapes) - room_for_turrets(scenario)
    else:
        return None
    has_right_of_way = np.tile(leads[robots] & scenario.crowds, len(swarms))
    return Yielding(motion, spacing - 2 * motion.radius, has_right_of_way, scenario.crowds)
