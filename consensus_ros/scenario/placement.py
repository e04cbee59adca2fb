"""Where a scenario's robots start, and their places in its formation."""

import math

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array, Stream
from consensus_ros.model.shapes import huddle, nearest_assignment, places
from consensus_ros.scenario.types import Formation, Scenario, ShapeChange
from consensus_ros.world.plane import as_points, as_rows

_DRAWS_PER_ROBOT = 100


def start_positions(scenario: Scenario, seed: int) -> Array:
    if scenario.fleet is not None:
        return scenario.fleet.positions
    rng = Stream.STARTS.of(seed)
    if scenario.motion.drives:
        return _starts_that_keep_their_distance(scenario, rng)
    shape = (len(scenario.names), scenario.dimensions)
    return rng.uniform(0, scenario.start_size or math.tau, shape)


def start_yaws(scenario: Scenario, seed: int) -> Array:
    if scenario.fleet is not None:
        return scenario.fleet.yaws
    return Stream.YAWS.of(seed).uniform(-math.pi, math.pi, len(scenario.names))


def formation_offsets(scenario: Scenario, starts: Array) -> Array:
    """Each robot's place relative to the formation's centre; zero for a rendezvous."""
    fleet, formation = scenario.fleet, scenario.formation
    if formation is None:
        return np.zeros(starts.shape)
    if fleet is not None and fleet.offsets is not None:
        offsets = fleet.offsets.copy()
    else:
        offsets = _listed_places(formation.shape, formation.spacing, starts)
    if formation.assign == "nearest":
        # A leader keeps its listed place, such as the tip of a wedge.
        followers = np.setdiff1d(np.arange(len(starts)), scenario.leaders)
        offsets[followers] = nearest_assignment(starts[followers], offsets[followers])
    return offsets


def huddle_offsets(scenario: Scenario, starts: Array) -> Array:
    """A leader has the place at zero, and the others those nearest to their starts."""
    offsets = huddle(len(starts), scenario.motion.huddle_spacing)
    if not scenario.leaders:
        return offsets - offsets.mean(axis=0)
    (leader,) = scenario.leaders
    around = nearest_assignment(np.delete(starts, leader, axis=0), offsets[1:])
    return np.insert(around, leader, 0, axis=0)


def changed_offsets(formation: Formation, before: Array, change: ShapeChange) -> Array:
    """The offsets of a new shape, for robots that stand in the one `before`."""
    offsets = np.array(change.offsets, dtype=float)
    if change.shape != "custom":
        offsets = _listed_places(change.shape, change.spacing, before)
    return nearest_assignment(before, offsets) if formation.assign == "nearest" else offsets


def _listed_places(shape: str, spacing: float, like: Array) -> Array:
    offsets = np.zeros(like.shape)
    offsets[:, :2] = places(shape, len(like), spacing)[:, : like.shape[1]]
    return offsets


def _starts_that_keep_their_distance(scenario: Scenario, rng: np.random.Generator) -> Array:
    motion, size = scenario.motion, len(scenario.names)
    side = scenario.start_size or max(math.tau, 2 * motion.separation * math.sqrt(size))
    low, high = np.zeros(2), np.full(2, side)
    if motion.arena is not None:
        inset = motion.radius + motion.margin
        low, high = np.add(motion.arena[:2], inset), np.subtract(motion.arena[2:], inset)
        if scenario.start_size:
            middle = (low + high) / 2
            low, high = np.maximum(low, middle - side / 2), np.minimum(high, middle + side / 2)
    starts, floor = np.empty((0, 2)), scenario.floor if scenario.world.walls else None
    if floor is not None:
        # In its largest region, and in all of that unless the scenario confines them.
        cells = floor.centres_of(*np.nonzero(floor.regions == floor.largest_region))
        if scenario.start_size:
            cells = cells[((as_rows(cells) >= low) & (as_rows(cells) <= high)).all(axis=1)]
    for _ in range(_DRAWS_PER_ROBOT * size):
        on_the_map = floor is not None and len(cells)
        spot = as_rows(rng.choice(cells)) if on_the_map else rng.uniform(low, high)
        is_free = scenario.world.gaps(as_points(spot), motion.radius) > motion.margin
        if is_free and (np.linalg.norm(starts - spot, axis=1) > motion.separation).all():
            starts = np.vstack([starts, spot])
        if len(starts) == size:
            return starts
    raise InputError(
        f"{size} robots of radius {motion.radius:g} find no room to start; "
        "enlarge start_size or motion.arena"
    )
