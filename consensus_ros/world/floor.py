"""Where a robot of one size can stand and go: the clearance on a grid, and its regions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from consensus_ros.model.arrays import Array, Indices, Mask
from consensus_ros.world.arena import Arena
from consensus_ros.world.plane import Points
from consensus_ros.world.world import World

Window = tuple[slice, slice]

_CELL = 0.05
_OPEN_SPACE = 1.5
"""Metres beyond a robot's own need. A disc that is farther away makes no difference."""
_MOST_CELLS_AMONG_DISCS = 16_000_000
_ENDS_OF_A_LINE = 0.1
"""Metres that `sees` ignores, so that a robot which stands near a wall still sees away from it."""
_TIE_BREAK = 0.0137 * (1 + 1j)
"""Of a cell. Robots that agree on a round number, from both sides, must find the same cell."""


class Floor:
    def __init__(self, clearance: Array, cell: float, first_centre: complex, needed: float) -> None:
        """A robot can be where the clearance is at least `needed`."""
        from scipy.ndimage import label

        self.clearance, self.cell, self.needed = clearance, cell, needed
        self._first_centre = first_centre
        self.regions: Indices = label(clearance >= needed)[0]
        """Zero where no robot can be. It can drive between any two cells with the same number."""

    @classmethod
    def of(cls, world: World, arena: Arena | None, needed: float) -> Floor | None:
        """None if nothing is in the way, or if discs lie too far apart for a grid."""
        from scipy.ndimage import distance_transform_edt

        (centres, radii), walls, reach = world.discs, world.walls, needed + _OPEN_SPACE
        if walls is not None:
            stride = max(round(_CELL / walls.cell), 1)
            solid = np.pad(walls.solid, (0, stride - 1), constant_values=True)
            cells = distance_transform_edt(~solid)[::stride, ::stride]
            clearance = cells * walls.cell - walls.cell_radius
            cell, first = stride * walls.cell, walls.corner + walls.cell * (0.5 + 0.5j)
        elif len(radii):
            corners = centres + np.outer([-1 - 1j, 1 + 1j], radii + reach)
            cell, first = _CELL, complex(corners.real.min(), corners.imag.min())
            shape = [math.ceil(np.ptp(part) / cell) + 1 for part in (corners.imag, corners.real)]
            if math.prod(shape) > _MOST_CELLS_AMONG_DISCS:
                return None
            clearance = np.full(shape, reach)
        else:
            return None
        ys = first.imag + cell * np.arange(clearance.shape[0])[:, None]
        xs = first.real + cell * np.arange(clearance.shape[1])
        for centre, radius in zip(centres, radii, strict=True):
            rows = np.flatnonzero(np.abs(ys - centre.imag) < radius + reach)
            columns = np.flatnonzero(np.abs(xs - centre.real) < radius + reach)
            near, gaps = (
                np.ix_(rows, columns),
                np.abs(xs[columns] + 1j * ys[rows] - centre) - radius,
            )
            clearance[near] = np.minimum(clearance[near], gaps)
        if arena is not None:
            for gaps in (xs - arena.left, ys - arena.bottom, arena.right - xs, arena.top - ys):
                np.minimum(clearance, gaps, out=clearance)
        return cls(clearance, cell, first, needed)

    @cached_property
    def largest_region(self) -> int:
        return int(np.bincount(self.regions.ravel(), minlength=2)[1:].argmax()) + 1

    def cells_of(self, points: Points | complex) -> tuple[Indices, Indices]:
        """Rows and columns. A point beyond the grid gets the nearest cell on its edge."""
        in_cells = (np.asarray(points) - self._first_centre) / self.cell + _TIE_BREAK + 0.5 + 0.5j
        height, width = self.clearance.shape
        return (
            np.minimum(np.maximum(in_cells.imag, 0), height - 1).astype(int),
            np.minimum(np.maximum(in_cells.real, 0), width - 1).astype(int),
        )

    def centres_of(self, rows: Indices, columns: Indices) -> Points:
        return np.asarray(self._first_centre + self.cell * (columns + 1j * rows), dtype=complex)

    def clearance_at(self, points: Points | complex) -> Array:
        return self.clearance[self.cells_of(points)]

    def sees(self, starts: Points | complex, ends: Points | complex) -> Mask:
        """Whether a robot could drive straight from each start to its end."""
        ways = np.atleast_1d(ends - starts)[:, None]
        lengths = np.abs(ways)
        longest = min(lengths.max(), self.cell * sum(self.clearance.shape))
        along = np.arange(_ENDS_OF_A_LINE, longest, self.cell)
        points = np.atleast_1d(starts)[:, None] + ways / np.maximum(lengths, 1e-9) * along
        counts = along < lengths - _ENDS_OF_A_LINE
        return np.asarray(~(counts & (self.clearance_at(points) < self.needed)).any(axis=1))

    def fits(self, centres: Points, offsets: Points, clearance: float) -> Mask:
        """For each centre, whether its row of places has that clearance, and no wall between."""
        places = centres[:, None] + offsets
        fits = np.asarray((self.clearance_at(places) >= clearance).all(axis=1))
        rows = np.flatnonzero(fits)
        shares = np.linspace(0, 1, math.ceil(np.abs(offsets).max() / self.cell) + 1)
        spokes = centres[rows, None, None] + (places - centres[:, None])[rows, :, None] * shares
        fits[rows] = (self.clearance_at(spokes) > self.cell / 2).all(axis=(1, 2))
        return fits

    def widths_across(self, path: Points) -> Array:
        """At each point of a path, the largest clearance within half a metre to either side."""
        across = 1j * np.exp(1j * np.angle(np.gradient(path)))
        beside = path[:, None] + np.outer(across, np.arange(-0.5, 0.5, self.cell))
        return self.clearance_at(beside).max(axis=1)

    def region_at(self, point: complex) -> int:
        """That of the nearest cell on which a robot can be; zero if there is none at all."""
        return int(self.regions[self.cells_of(self.nearest_free(point))])

    def nearest_free(self, point: complex, region: int | None = None) -> complex:
        """The point itself if a robot can be there, or else the nearest cell where it can."""

        def allowed(regions: Indices) -> Mask:
            return regions > 0 if region is None else regions == region

        if allowed(self.regions[self.cells_of(point)]):
            return point
        for window in self.windows(np.array([point]), margin=0.5):
            rows, columns = np.nonzero(allowed(self.regions[window]))
            if len(rows):
                cells = self.centres_of(rows + window[0].start, columns + window[1].start)
                from_cell = cells - self.centres_of(*self.cells_of(point)) + _TIE_BREAK * self.cell
                return complex(cells[np.abs(from_cell).argmin()])
        return point

    def windows(self, points: Points, margin: float) -> Iterator[Window]:
        """Ever larger parts of the grid around some points, and at last all of it."""
        rows, columns = self.cells_of(points)
        (height, width), more = self.clearance.shape, math.ceil(margin / self.cell)
        while True:
            window = (
                slice(max(rows.min() - more, 0), min(rows.max() + more + 1, height)),
                slice(max(columns.min() - more, 0), min(columns.max() + more + 1, width)),
            )
            yield window
            if self.clearance[window].shape == (height, width):
                return
            more *= 3
