"""Distances, rays and paths on a grid, against answers that are found by brute force."""

import numpy as np
import pytest

from consensus_ros.world import planner
from consensus_ros.world.floor import Floor
from consensus_ros.world.walls import Walls
from consensus_ros.world.world import World

ORIGIN = -1 + 2j


def cluttered(resolution=0.05):
    """The walls, the centres of all solid cells with a border, and some points in free cells."""
    rng = np.random.default_rng(0)
    cells = rng.choice(np.int8([0, 100, -1]), (30, 40), p=[0.96, 0.02, 0.02])
    rows, columns = np.nonzero(np.pad(cells, 1, constant_values=100))
    points = rng.uniform(0, 40, 300) + 1j * rng.uniform(0, 30, 300)
    points = points[cells[points.imag.astype(int), points.real.astype(int)] == 0]
    solid = columns - 0.5 + 1j * (rows - 0.5)
    return (
        Walls(cells, resolution, ORIGIN),
        ORIGIN + resolution * solid,
        ORIGIN + resolution * points,
    )


def to_squares(points, centres, side):
    offsets = points[..., None] - centres
    beyond = [(abs(part) - side / 2).clip(min=0) for part in (offsets.real, offsets.imag)]
    return np.hypot(*beyond).min(axis=-1)


@pytest.mark.parametrize("resolution", [0.02, 0.05, 0.25])
def test_the_distance_is_that_to_the_nearest_square(resolution):
    walls, solid, points = cluttered(resolution)
    assert walls.distances(points) == pytest.approx(to_squares(points, solid, resolution))


def test_a_ray_ends_on_the_first_square_in_its_way():
    walls, solid, points = cluttered()
    directions = np.exp(1j * np.radians(np.arange(0, 360, 15))) * np.ones((20, 1))
    rays = walls.cast(points[:20], directions, reach=5) * directions
    assert to_squares(points[:20, None] + rays, solid, 0.05).max() < 1e-9
    on_the_way = points[:20, None, None] + rays[..., None] * np.linspace(0, 0.999, 60)
    assert to_squares(on_the_way, solid, 0.05).min() > 0


def test_the_circles_that_a_robot_is_told_of_never_hide_the_nearest_wall():
    walls, solid, points = cluttered()
    truth = to_squares(points, solid, 0.05)
    offsets, radii = World(walls=walls).near(points[truth > 0.1], sensing_range=1)
    assert ((abs(offsets) - radii).min(axis=1) <= truth[truth > 0.1] + 0.002).all()


def wall_with_a_slit_and_a_far_door(size):
    cells = np.zeros((size, size), dtype=np.int8)
    cells[: size - 30, 60], cells[20:26, 60] = 100, 0
    return Floor.of(World(walls=Walls(cells, 0.05, 0j)), None, needed=0.18)


@pytest.mark.parametrize("size", [120, 500])
def test_a_path_takes_the_door_however_far_and_not_the_slit(size):
    floor = wall_with_a_slit_and_a_far_door(size)
    path = planner.find_path(floor, 2 + 1.15j, 4 + 1.15j, floor.largest_region)
    assert path[[0, -1]].tolist() == [2 + 1.15j, 4 + 1.15j] and abs(np.diff(path)).max() < 0.11
    crossing, door = path[abs(path.real - 3.025).argmin()], (size - 30) * 0.05
    assert door + 0.3 < crossing.imag < door + 1.2
    assert planner.lengths_along(path)[-1] < 1.25 * 2 * (crossing.imag - 1.15)


def test_a_short_path_searches_no_more_cells_on_a_larger_map(monkeypatch):
    searched, search = [], planner._search
    monkeypatch.setattr(planner, "_search", lambda c, s: searched.append(c.size) or search(c, s))
    for size in (200, 600):
        floor = wall_with_a_slit_and_a_far_door(size)
        planner.find_path(floor, 1 + 3j, 2 + 4j, floor.largest_region)
    assert len(searched) == 2 and searched[0] == searched[1]
