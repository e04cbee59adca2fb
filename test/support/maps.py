"""Maps for tests, and the truth about them, worked out without the package."""

from itertools import pairwise

import numpy as np
import yaml
from PIL import Image

BURGER = {"robot": "turtlebot3_burger", "model": "unicycle", "latency": 0.2}
RADIUS = 0.125


def write_map(folder, pixels, name="map.pgm", **keys):
    pixels = pixels if isinstance(pixels, Image.Image) else Image.fromarray(np.uint8(pixels))
    pixels.save(folder / name)
    usual = {"image": name, "resolution": 0.05, "origin": [0, 0, 0], "negate": 0}
    usual |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "map.yaml").write_text(yaml.safe_dump(usual | keys))
    return str(folder / "map.yaml")


class TwoRooms:
    """7 by 4 m. A wall from x = 3.45 to 3.55 has a door about y = 2.6."""

    def __init__(self, folder, door=0.7):
        x, y = np.meshgrid(np.arange(140) * 0.05 + 0.025, np.arange(80)[::-1] * 0.05 + 0.025)
        is_wall = (abs(x - 3.5) < 0.05) & (abs(y - 2.6) > door / 2)
        self.file, self._door = write_map(folder, np.where(is_wall, 0, 254)), door

    def smallest_gap(self, positions):
        """Of Burgers, with x and y along the last axis."""
        x, y = np.moveaxis(positions, -1, 0)
        across, along = abs(x - 3.5) - 0.05, self._door / 2 - abs(y - 2.6)
        to_the_wall = np.hypot(across.clip(min=0), along.clip(min=0))
        return np.min([to_the_wall, x, y, 7 - x, 4 - y]) - RADIUS


def wall_of_discs(*corners):
    """Along a line through these complex points."""
    sides = pairwise(corners)
    points = np.concatenate([np.linspace(a, b, int(abs(b - a) / 0.15) + 2) for a, b in sides])
    return [{"position": [point.real, point.imag], "radius": 0.1} for point in points.tolist()]
