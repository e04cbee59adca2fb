"""From what the robots have agreed on to the place of each, in the plane."""

from collections.abc import Sequence

from consensus_ros.agent.single_file import Trail, file_direction, file_spacing, place_in_file
from consensus_ros.model.arrays import Array, chosen
from consensus_ros.model.reference import Cue
from consensus_ros.scenario import itinerary
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.world.plane import Points, as_points, unit


class Places:
    """For some robots of one swarm. Each goes by its own numbers alone."""

    def __init__(self, swarm: Swarm, robots: range) -> None:
        self._swarm, self._scenario, self._robots = swarm, swarm.scenario, robots
        self._spacing = file_spacing(swarm.scenario)
        self._offsets: Array | None = None
        self._trails: dict[int, Trail] = {}
        self._last: Points | None = None

    def find(
        self,
        centres: Points,
        velocities: Points,
        cues: Array,
        cue_rates: Sequence[Array],
        offsets: Array,
    ) -> tuple[Points, Points]:
        """The places, and how they move. `offsets` are those of the whole swarm."""
        if offsets is not self._offsets:
            self._offsets, self._footprint = offsets, itinerary.footprint(self._swarm, offsets)
            self._spots: dict[tuple[int, int], complex | None] = {}
        if not self._scenario.leaders:
            own = as_points(offsets)[self._robots]
            return self._where_the_shape_fits(centres) + own, velocities
        own, in_shape = self._footprint[self._robots], velocities.copy()
        if self._scenario.turns:
            own = own * unit(cues[Cue.HEADING])
            in_shape += 1j * cue_rates[Cue.HEADING] * own
        places = centres + own
        in_file = chosen(cues[Cue.IN_FILE] > 0.5) if self._scenario.sends(Cue.IN_FILE) else []
        last = places if self._last is None else self._last
        self._trails = {r: self._trails.get(r) or Trail(centres[r], last[r]) for r in in_file}
        for robot, trail in self._trails.items():
            direction = 0 if self._scenario.turns else file_direction(cues[Cue.HEADING, robot])
            rank, ahead = place_in_file(self._footprint, self._robots[robot], direction)
            places[robot], along = trail.place(centres[robot], rank * self._spacing, ahead)
            in_shape[robot] = along * abs(velocities[robot])
        self._last = places
        return places, in_shape

    def _where_the_shape_fits(self, centres: Points) -> Points:
        """Robots that agree on a centre also agree on the spot that takes its place."""
        floor, swarm = self._scenario.floor, self._swarm
        assert floor is not None
        rows, columns = floor.cells_of(centres)
        fits = floor.fits(centres, self._footprint, self._scenario.motion.roomy_clearance)
        spots = centres.copy()
        for robot in chosen(~fits | (floor.regions[rows, columns] != swarm.region)):
            if (cell := (rows[robot], columns[robot])) not in self._spots:
                near = complex(floor.centres_of(*cell))
                self._spots[cell] = itinerary.nearest_spot(swarm, near, self._footprint)
            spot = self._spots[cell]
            # A crowd that fits nowhere as a huddle can still stand along a corridor.
            spots[robot] = (
                floor.nearest_free(centres[robot], swarm.region) if spot is None else spot
            )
        return spots
