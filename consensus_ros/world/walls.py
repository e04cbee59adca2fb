"""The walls of a map: a grid of square cells, of which all but the free ones are solid."""

import math
import zlib
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from consensus_ros.model.arrays import Array, Indices, Mask
from consensus_ros.world.obstacles import FAR
from consensus_ros.world.plane import Points, as_rows, sector_of, unit

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
"""As in a nav_msgs/OccupancyGrid."""
SECTORS = 32
"""A robot is told of the nearest cell in each of so many directions."""
_COARSEST_CELL = 0.1
"""Metres. Larger cells are split, since robots keep clear of the circle round each."""
_MOST_PLACES_REMEMBERED = 50_000
_CROSSINGS_AT_A_TIME = 32


def splits(resolution: float) -> int:
    """Into how many parts each side of a map's cell is split."""
    return math.ceil(resolution / _COARSEST_CELL - 1e-6)


class Walls:
    """All outside the map is solid too. No question costs more as the map grows."""

    def __init__(self, occupancy: NDArray[np.int8], resolution: float, origin: complex) -> None:
        """The first row has the lowest y, and `origin` is the outer corner of its first cell."""
        self.occupancy, self.resolution, self.origin = occupancy, resolution, origin
        parts, free = splits(resolution), occupancy == FREE
        rows, columns = (np.flatnonzero(free.any(axis=axis)) for axis in (1, 0))
        free = free[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        self.cell = resolution / parts
        self.solid: Mask = ~np.pad(free.repeat(parts, axis=0).repeat(parts, axis=1), 1)
        """Only the part that has free cells, with a solid border."""
        self.corner = origin + resolution * complex(columns[0], rows[0]) - self.cell * (1 + 1j)
        self._nearest_by_place: dict[tuple[complex, float], Points] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Walls, (self.occupancy, self.resolution, self.origin)

    @property
    def cell_radius(self) -> float:
        """Of the circle round a cell."""
        return self.cell / math.sqrt(2)

    @cached_property
    def checksum(self) -> int:
        geometry = self.occupancy.shape, self.resolution, self.origin
        return zlib.crc32(self.occupancy.tobytes(), zlib.crc32(repr(geometry).encode()))

    def distances(self, points: Points) -> Array:
        """To the nearest wall; zero within one."""
        faces, tree = self._faces
        nearest = faces[tree.query(as_rows(points), 4)[1]]
        beyond = np.maximum(np.abs(as_rows(nearest - points[..., None])) - self.cell / 2, 0)
        in_cells = (points - self.corner) / self.cell
        is_inside = self._is_solid(np.floor(in_cells.real), np.floor(in_cells.imag))
        return np.linalg.norm(beyond, axis=-1).min(axis=-1) * ~is_inside

    def lie_between(self, centre: complex, points: Points) -> bool:
        """Whether any point cannot be seen from the centre."""
        ways, origin = points - centre, np.array([centre])
        ranges = self.cast(origin, unit(np.angle(ways))[None], np.abs(ways).max() + self.cell)
        return bool((ranges[0] < np.abs(ways)).any() or self.distances(origin)[0] == 0)

    def cells_near(self, positions: Points, reach: float) -> Points:
        """For each position, the centre of the nearest solid cell in each sector, or `FAR`."""
        known = self._nearest_by_place
        if len(known) > _MOST_PLACES_REMEMBERED:
            known.clear()
        places = (np.round(positions / self.cell) * self.cell).tolist()
        for place in places:
            if (place, reach) not in known:
                known[place, reach] = self._nearest_by_sector(place, reach)
        return np.array([known[place, reach] for place in places])

    def cast(self, origins: Points, directions: Points, reach: float) -> Array:
        """To the first wall along each origin's row of rays; beyond `reach` it may be infinite."""
        starts = np.broadcast_to(((origins - self.corner) / self.cell)[:, None], directions.shape)
        start, direction, cells = as_rows(starts.ravel()), as_rows(directions.ravel()), self.cell
        hits = np.full(len(start), reach / cells)
        for axis in (0, 1):
            self._shorten_at_grid_lines(hits, start, direction, axis)
        return np.where(hits < reach / cells, hits * cells, np.inf).reshape(directions.shape)

    def _shorten_at_grid_lines(self, hits: Array, start: Array, heading: Array, axis: int) -> None:
        """Each ray ends where it first crosses into a solid cell along one axis. All in cells."""
        rays, crossed = np.flatnonzero(np.abs(heading[:, axis]) > 1e-9), 0
        while len(rays):
            own, other = start[rays, axis, None], start[rays, 1 - axis, None]
            step, slope = heading[rays, axis, None], heading[rays, 1 - axis, None]
            entered = np.floor(own) + np.sign(step) * (
                crossed + 1 + np.arange(_CROSSINGS_AT_A_TIME)
            )
            lengths = (entered + (step < 0) - own) / step
            beside = np.floor(other + lengths * slope)
            solid = self._is_solid(beside, entered) if axis else self._is_solid(entered, beside)
            hits[rays] = np.minimum(hits[rays], np.where(solid, lengths, np.inf).min(axis=1))
            rays, crossed = rays[lengths[:, -1] < hits[rays]], crossed + _CROSSINGS_AT_A_TIME

    def _is_solid(self, columns: NDArray, rows: NDArray) -> Mask:
        height, width = self.solid.shape
        return self.solid[
            rows.clip(0, height - 1).astype(int), columns.clip(0, width - 1).astype(int)
        ]

    @cached_property
    def _faces(self) -> "tuple[Points, cKDTree]":
        """The centres of the solid cells that touch a free one."""
        from scipy.spatial import cKDTree

        free = np.pad(~self.solid, 1)
        touches = free[:-2, 1:-1] | free[2:, 1:-1] | free[1:-1, :-2] | free[1:-1, 2:]
        rows, columns = np.nonzero(self.solid & touches)
        centres = self.corner + self.cell * (columns + 0.5 + 1j * (rows + 0.5))
        return centres, cKDTree(as_rows(centres), balanced_tree=False)

    def _nearest_by_sector(self, place: complex, reach: float) -> Points:
        faces, tree = self._faces
        within: Indices = np.array(tree.query_ball_point([place.real, place.imag], reach), int)
        cells = faces[within[np.argsort(np.abs(faces[within] - place), kind="stable")]]
        sectors, first = np.unique(sector_of(np.angle(cells - place), SECTORS), return_index=True)
        nearest = np.full(SECTORS, place + FAR)
        nearest[sectors] = cells[first]
        return nearest
