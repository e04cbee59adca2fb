"""Three buildings as Nav2 maps. `python -m benchmarks.floor_plans` redraws the shipped one."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from consensus_ros.scenario.readers.nav2_map import write_map
from consensus_ros.world.walls import FREE, OCCUPIED, Walls

Box = tuple[float, float, float, float]
"""Left, bottom, right and top. One without a width is a wall of 10 cm."""
_CELL, _HALF_A_WALL = 0.05, 0.05


class FloorPlan(NamedTuple):
    size: tuple[float, float]
    solids: list[Box]
    doors: list[Box]

    def write(self, path: Path) -> Path:
        width, height = self.size
        xs, ys = (np.arange(-0.1, side + 0.1 - 1e-9, _CELL) + _CELL / 2 for side in self.size)
        cells = np.full((len(ys), len(xs)), OCCUPIED, dtype=np.int8)
        room = (_HALF_A_WALL, _HALF_A_WALL, width - _HALF_A_WALL, height - _HALF_A_WALL)
        for boxes, value in (([room], FREE), (self.solids, OCCUPIED), (self.doors, FREE)):
            for left, bottom, right, top in boxes:
                cells[np.ix_(_between(ys, bottom, top), _between(xs, left, right))] = value
        write_map(Walls(cells, _CELL, -0.1 - 0.1j), path)
        return path


def _between(centres: np.ndarray, low: float, high: float) -> np.ndarray:
    thickness = _HALF_A_WALL * (low == high)
    return (centres > low - thickness) & (centres < high + thickness)


PLANS = {
    "house": FloorPlan(
        (12, 7.5),
        [
            *[(4, 0, 4, 7.5), (4, 3.5, 12, 3.5), (8.5, 0, 8.5, 3.5)],
            *[(0.05, 5.5, 0.9, 7.45), (2, 6.7, 3.4, 7.45), (11.3, 5, 11.95, 7.45)],
            *[(4.05, 0.05, 6.5, 0.65), (6.5, 6.9, 8.5, 7.45)],
        ],
        [(4, 4.9, 4, 5.7), (9.9, 3.5, 10.7, 3.5), (4, 1.6, 4, 2.4)],
    ),
    "rooms with 0.7 m doors": FloorPlan(
        (12, 8),
        [(4, 0, 4, 8), (8, 0, 8, 8), (0, 4, 12, 4)],
        [
            *[(4, 0.6, 4, 1.3), (8, 2.5, 8, 3.2), (4, 5.6, 4, 6.3), (8, 6.9, 8, 7.6)],
            *[(0.5, 4, 1.2, 4), (5.6, 4, 6.3, 4)],
        ],
    ),
    "office with a 1.2 m corridor": FloorPlan(
        (18, 10),
        [
            *[(0, 4, 13, 4), (0, 5.3, 13, 5.3), (13, 0, 13, 4), (13, 5.3, 13, 10)],
            *[(4.3, 0, 4.3, 4), (8.6, 0, 8.6, 4), (6.5, 5.3, 6.5, 10)],
            *[(15.2, y, 15.6, y + 0.4) for y in (3, 6.5)],
            *[(x, y, x + 0.05, y + 0.05) for x in (4.3, 5.3) for y in (7.8, 8.5)],
            (9.5, 9.2, 12.95, 9.95),
        ],
        [(x, 4, x + 0.9, 4) for x in (0.5, 7, 9.2)] + [(x, 5.3, x + 0.9, 5.3) for x in (2, 11)],
    ),
}

if __name__ == "__main__":
    PLANS["house"].write(Path(__file__).parents[1] / "config" / "maps" / "house.yaml")
