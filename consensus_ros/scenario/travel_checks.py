"""Whether a scenario's leaders, route, shapes and obstacles make sense together."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array, spread
from consensus_ros.model.shapes import closest_pair
from consensus_ros.scenario import limits
from consensus_ros.scenario.connectivity import is_connected
from consensus_ros.scenario.document import Document, KeyPath
from consensus_ros.scenario.itinerary import why_unreachable
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario
from consensus_ros.world.plane import as_points


def check_travel(scenario: Scenario, document: Document) -> None:
    """What can be checked before any start or place is worked out."""
    route, formation, motion = scenario.route, scenario.formation, scenario.motion
    changes = formation.changes if formation else ()
    is_timed = scenario.rule.remembers_velocity or scenario.leaders or changes
    assigns, size = formation is not None and formation.assign == "nearest", len(scenario.names)
    document.refuse_first(
        (
            "route" in document.data and not scenario.leaders,
            ("route",),
            "a route needs a leader to follow it; add leaders: [NAME]",
        ),
        (
            len(scenario.leaders) == len(scenario.names),
            ("leaders",),
            "every robot is a leader, so nobody steers by the sums; leave one out",
        ),
        (
            scenario.leaders and scenario.rule.sends is not None,
            ("leaders",),
            f"the rule '{scenario.protocol.kind}' does not send the robots' states, so a leader "
            "could not tell whether they keep up; remove the leaders",
        ),
        (
            is_timed and not scenario.rate_hz,
            ("rate_hz",),
            "flocking, leaders and changes of shape need a rate_hz; set one or remove the key",
        ),
        (
            any(len(point) != scenario.dimensions for point in route.waypoints),
            ("route", "waypoints"),
            f"each waypoint needs {scenario.dimensions} coordinates, like the robots",
        ),
        (
            len(scenario.leaders) > 1 and route.waypoints and motion.drives and not formation,
            ("route", "waypoints"),
            "without a formation, all leaders would drive to the same point; add one, or give "
            "each leader a goal",
        ),
        (
            motion.arena is not None
            and any(_is_outside(point, motion.arena) for point in route.waypoints),
            ("route", "waypoints"),
            "a waypoint is outside motion.arena; move it or enlarge the arena",
        ),
        (
            any(change.at * scenario.rate_hz >= scenario.rounds for change in changes),
            ("formation", "changes"),
            "a change of shape comes after the last round; raise `rounds`",
        ),
        (
            route.driven and (route.waypoints or not motion.drives),
            ("route", "driven"),
            "a leader that someone else drives needs a base, and follows no waypoints; "
            "set motion.model and remove route.waypoints",
        ),
        (
            motion.drives and route.waypoints and route.speed >= motion.max_speed,
            ("route", "speed"),
            f"route.speed is {route.speed:g}, so no robot could catch up; "
            f"make it well below motion.max_speed ({motion.max_speed:g})",
        ),
        (
            scenario.dimensions == 1
            and any(change.shape not in ("line", "custom") for change in changes),
            ("formation", "changes"),
            "any shape but 'line' needs two coordinates",
        ),
        (
            any((change.shape == "custom") != bool(change.offsets) for change in changes),
            ("formation", "changes"),
            "a change has either a shape such as 'line', or `offsets`; give one of the two",
        ),
        (
            any(
                [len(offset) for offset in change.offsets] != [scenario.dimensions] * size
                for change in changes
                if change.offsets
            ),
            ("formation", "changes"),
            f"a change needs {size} offsets, one per robot, of {scenario.dimensions} coordinates",
        ),
        (
            scenario.turns and (len(scenario.leaders) != 1 or scenario.dimensions != 2),
            ("formation", "heading"),
            "a formation turns in the plane, and as one leader tells it; give the robots two "
            "coordinates, and name exactly one in `leaders`",
        ),
        (
            scenario.turns and not scenario.uses_references,
            ("protocol", "state"),
            "a formation that turns needs protocol.state: reference; remove the key",
        ),
        (
            assigns and len(scenario.names) > limits.MOST_ASSIGNED_ROBOTS,
            ("formation", "assign"),
            f"'nearest' takes at most {limits.MOST_ASSIGNED_ROBOTS:,} robots; use 'listed'",
        ),
    )
    if len(scenario.obstacles.radii) and not motion.drives:
        document.warn(("obstacles",), "obstacles have no effect on ideal robots")
    if scenario.world.walls and not motion.drives:
        document.warn(("map",), "walls have no effect on ideal robots; set motion.robot or model")


def check_shapes(swarm: Swarm, document: Document) -> None:
    scenario = swarm.scenario
    if scenario.formation is not None:
        path: KeyPath = ("formation", "spacing") if "formation" in document.data else ("robots",)
        radius = document.data.get("motion", {}).get("radius", 0)
        needed = scenario.motion.separation if scenario.motion.drives else 2 * radius
        for offsets in (swarm.offsets, *swarm.offset_changes.values()):
            if problem := why_impossible(swarm, offsets, needed):
                raise document.error(path, problem)
            path = ("formation", "changes")
    if scenario.motion.drives:
        _check_clear(swarm, swarm.starts, document, ("obstacles",), "the start")
        last = [swarm.offsets, *swarm.offset_changes.values()][-1]
        if scenario.route.waypoints and (scenario.uses_references or scenario.world.walls):
            end = np.array(scenario.route.waypoints[-1], dtype=float)
            if problem := why_unreachable(swarm, end, last, yaw=None):
                raise document.error(("route", "waypoints"), f"at the last waypoint, {problem}")
        elif scenario.route.waypoints:
            places = last + scenario.route.waypoints[-1]
            _check_clear(swarm, places, document, ("route", "waypoints"), "the last place")
        elif _has_standing_leaders(scenario) and len(scenario.leaders) == 1:
            places = last + (swarm.starts - last)[scenario.leaders[0]]
            if not scenario.uses_references:  # Such a leader moves to where the shape fits.
                _check_clear(swarm, places, document, ("leaders",), "the final place")
    if scenario.formation and _has_standing_leaders(scenario):
        apart = spread((swarm.starts - swarm.offsets)[list(scenario.leaders)])
        if apart > (scenario.tolerance or 0):
            document.warn(
                ("leaders",),
                f"the leaders stand {apart:.3g} m off their places, so the formation cannot "
                "form; move them, send them goals, or keep one leader",
            )


def _has_standing_leaders(scenario: Scenario) -> bool:
    """Whether the run is meant to end with its leaders where they began."""
    moves = scenario.route.waypoints or scenario.route.driven
    return bool(scenario.leaders and scenario.tolerance and not moves)


def why_impossible(swarm: Swarm, offsets: Array, separation: float) -> str | None:
    """Why the robots could never stand in a shape, if there is a reason."""
    motion, names = swarm.scenario.motion, swarm.names
    first, second, distance = closest_pair(offsets) if separation else (0, 0, 0.0)
    if distance < separation * (1 - 1e-9):
        return (
            f"the formation's places of '{names[first]}' and '{names[second]}' are "
            f"{distance:.3g} m apart, so the robots and their margin overlap; "
            f"make the spacing or the offsets at least {separation:.3g} m"
        )
    if motion.arena is not None:
        size = np.ptp(offsets, axis=0) + 2 * (motion.radius + motion.margin)
        arena = np.subtract(motion.arena[2:], motion.arena[:2])
        if (size >= arena).any():
            return (
                f"the formation needs {size[0]:.3g} by {size[1]:.3g} m, and motion.arena is too "
                f"small at {arena[0]:.3g} by {arena[1]:.3g} m; enlarge it, or lower the spacing"
            )
    everyone = np.ones(swarm.size, dtype=bool)
    if swarm.scenario.topology.kind == "range" and not is_connected(swarm, everyone, offsets):
        return (
            "the formation's places are out of each other's radio range of "
            f"{swarm.propagation.radio_range:.3g} m; raise topology.range, or lower the spacing"
        )
    return None


def _is_outside(point: Sequence[float], arena: tuple[float, float, float, float]) -> bool:
    return any(
        not low <= x <= high for x, low, high in zip(point, arena[:2], arena[2:], strict=False)
    )


def _check_clear(swarm: Swarm, points: Array, document: Document, path: KeyPath, what: str) -> None:
    motion = swarm.scenario.motion
    blocked = swarm.scenario.obstacles.gaps(as_points(points), motion.radius) < 0
    if blocked.any():
        name = swarm.names[blocked.argmax()]
        raise document.error(path, f"{what} of '{name}' overlaps an obstacle; move one of them")
    if motion.arena is not None:
        outside = np.array([_is_outside(point, motion.arena) for point in points.tolist()])
        if outside.any():
            name = swarm.names[outside.argmax()]
            cure = "move it or enlarge the arena"
            raise document.error(path, f"{what} of '{name}' is outside motion.arena; {cure}")
