"""Paths over a floor. A search looks only as far around its ends as it must."""

import numpy as np

from consensus_ros.model.arrays import Array, Indices, Mask
from consensus_ros.world.floor import Floor, Window
from consensus_ros.world.plane import Points, as_points, as_rows

PATH_STEP = 0.1
"""Metres between two points of a path."""
_ROOM_WORTH_A_DETOUR = 0.6
"""Metres. A step with this clearance costs twice its length, so paths keep to the middle."""
_FIRST_MARGIN = 2.0
_MOST_CELLS_IN_ONE_SEARCH, _BLOCK = 150_000, 4
"""A larger window is first searched in blocks of so many cells a side."""
_SPOTS_TRIED_AT_A_TIME = 400
_Cell = tuple[int, int]


def find_path(floor: Floor, start: complex, goal: complex, region: int) -> Points:
    """A smooth path within a region. It ends as near to the goal as that reaches."""
    ends = np.array([floor.nearest_free(start, region), floor.nearest_free(goal, region)])
    for window in floor.windows(ends, _FIRST_MARGIN):
        rows, columns = floor.cells_of(ends)
        first, last = zip(rows - window[0].start, columns - window[1].start, strict=True)
        if (cells := _cheapest_cells(_costs(floor, window, region), first, last)) is not None:
            points = floor.centres_of(cells[0] + window[0].start, cells[1] + window[1].start)
            return _smoothed(floor, _straightened(floor, np.r_[start, points[1:-1], ends[1]]))
    return np.array([start, start])  # There is no cell on which a robot could be.


def find_spot(
    floor: Floor, near: complex, region: int, offsets: Points, clearance: float
) -> complex | None:
    """The centre for a shape that is the shortest drive from a point; None if it fits nowhere."""
    start = floor.nearest_free(near, region)
    if start == near and floor.fits(np.array([near]), offsets, clearance)[0]:
        return near
    row, column = floor.cells_of(start)
    for window in floor.windows(np.array([start]), _FIRST_MARGIN):
        costs = np.where(floor.regions[window] == region, 1.0, np.inf)
        lengths, _, (rows, columns) = _search(
            costs, (row - window[0].start, column - window[1].start)
        )
        order = np.argsort(lengths, kind="stable")[: np.isfinite(lengths).sum()]
        spots = floor.centres_of(rows[order] + window[0].start, columns[order] + window[1].start)
        for first in range(0, len(spots), _SPOTS_TRIED_AT_A_TIME):
            some = spots[first : first + _SPOTS_TRIED_AT_A_TIME]
            if (fits := floor.fits(some, offsets, clearance)).any():
                return complex(some[fits.argmax()])
    return None


def lengths_along(path: Points) -> Array:
    return np.r_[0, np.cumsum(np.abs(np.diff(path)))]


def points_along(path: Points, lengths: Array) -> Points:
    """At these distances from its start. Those beyond an end give that end."""
    return np.asarray(np.interp(lengths, lengths_along(path), path), dtype=complex)


def _cost_per_metre(clearance: Array) -> Array:
    return 1 + (_ROOM_WORTH_A_DETOUR / np.maximum(clearance, 1e-3)) ** 2


def _costs(floor: Floor, window: Window, region: int) -> Array:
    is_open = (floor.regions[window] == region) & (region > 0)
    return np.where(is_open, _cost_per_metre(floor.clearance[window]), np.inf)


def _cheapest_cells(costs: Array, first: _Cell, last: _Cell) -> tuple[Indices, Indices] | None:
    if not np.isfinite([costs[first], costs[last]]).all():
        return None
    if np.isfinite(costs).sum() > _MOST_CELLS_IN_ONE_SEARCH:
        if (corridor := _corridor(costs, first, last)) is None:
            return None
        # Blocks can join what cells do not. Only then must all cells be searched.
        if (cells := _walk(np.where(corridor, costs, np.inf), first, last)) is not None:
            return cells
    return _walk(costs, first, last)


def _corridor(costs: Array, first: _Cell, last: _Cell) -> Mask | None:
    """The cells near the cheapest path over blocks."""
    from scipy.ndimage import binary_dilation

    height, width = costs.shape
    padded = np.pad(costs, [(0, -height % _BLOCK), (0, -width % _BLOCK)], constant_values=np.inf)
    parts = [padded[row::_BLOCK, column::_BLOCK] for row, column in np.ndindex(_BLOCK, _BLOCK)]
    blocks = np.minimum.reduce(parts)
    path = _walk(blocks, *((row // _BLOCK, column // _BLOCK) for row, column in (first, last)))
    if path is None:
        return None
    near = np.zeros(blocks.shape, dtype=bool)
    near[path] = True
    near = binary_dilation(near, iterations=3)
    return near.repeat(_BLOCK, axis=0).repeat(_BLOCK, axis=1)[:height, :width]


def _walk(costs: Array, first: _Cell, last: _Cell) -> tuple[Indices, Indices] | None:
    """The rows and columns of the cheapest path, if there is one."""
    lengths, nearer, (rows, columns) = _search(costs, last)
    path = [int(np.flatnonzero((rows == first[0]) & (columns == first[1]))[0])]
    if np.isinf(lengths[path[0]]):
        return None
    while nearer[path[-1]] >= 0:
        path.append(nearer[path[-1]])
    return rows[path], columns[path]


def _search(costs: Array, source: _Cell) -> tuple[Array, Indices, tuple[Indices, Indices]]:
    """Dijkstra's lengths and predecessors for the cells of finite cost, and those cells."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    rows, columns = np.nonzero(np.isfinite(costs))
    count, own_costs = len(rows), costs[rows, columns]
    numbers = np.full(np.add(costs.shape, 2), -1, dtype=np.int32)
    numbers[rows + 1, columns + 1] = np.arange(count)
    steps = np.array([(0, 1), (1, -1), (1, 0), (1, 1)])
    others = numbers[rows[:, None] + 1 + steps[:, 0], columns[:, None] + 1 + steps[:, 1]]
    weights, exists = (own_costs[:, None] + own_costs[others]) * np.hypot(*steps.T), others >= 0
    firsts = np.r_[0, np.cumsum(exists.sum(axis=1))].astype(np.int32)
    graph = csr_matrix((weights[exists], others[exists], firsts), shape=(count, count))
    start = numbers[source[0] + 1, source[1] + 1]
    lengths, nearer = dijkstra(graph, directed=False, indices=start, return_predecessors=True)
    return lengths, nearer, (rows, columns)


def _straightened(floor: Floor, path: Points) -> Points:
    """Steps on a grid have only eight directions. Cut across wherever that costs no more."""
    spent = np.r_[
        0, np.cumsum(np.abs(np.diff(path)) * _cost_per_metre(floor.clearance_at(path[1:])))
    ]

    def is_a_short_cut(first: int, last: int) -> bool:
        line = np.linspace(path[first], path[last], 2 * (last - first) + 1)[1:]
        clearance = floor.clearance_at(line)
        cost = abs(path[last] - path[first]) * _cost_per_metre(clearance).mean()
        return bool(clearance.min() >= floor.needed and cost <= spent[last] - spent[first])

    kept, end = [0], len(path) - 1
    while (first := kept[-1]) < end:
        tried = (min(first + ahead, end) for ahead in (256, 128, 64, 32, 16, 8, 4))
        kept.append(next((last for last in tried if is_a_short_cut(first, last)), first + 1))
    return path[kept]


def _smoothed(floor: Floor, corners: Points) -> Points:
    """Evenly spaced points, with the corners as round as the walls allow."""
    from scipy.ndimage import gaussian_filter1d

    path = _evenly_spaced(corners)
    least = np.minimum(floor.clearance_at(path), floor.needed + 2 * floor.cell) - floor.cell / 2
    for points in (3, 1.5):
        rounded = as_points(gaussian_filter1d(as_rows(path), points, axis=0, mode="nearest"))
        rounded[[0, -1]] = path[[0, -1]]
        if (floor.clearance_at(rounded) >= least).all():
            return _evenly_spaced(rounded)
    return path


def _evenly_spaced(path: Points) -> Points:
    length = lengths_along(path)[-1]
    return points_along(path, np.linspace(0, length, round(length / PATH_STEP) + 2))
