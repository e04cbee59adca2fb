"""Maps as Nav2's map server reads and writes them: a YAML file, and the image that it names."""

import math
import warnings
from pathlib import Path

import numpy as np
import yaml
from numpy.typing import NDArray

from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array, Mask
from consensus_ros.scenario.document import Document, brief
from consensus_ros.scenario.limits import LARGEST_SCENARIO, MOST_MAP_CELLS
from consensus_ros.scenario.readers.text import read_text
from consensus_ros.scenario.readers.yaml_text import parse_yaml
from consensus_ros.world.walls import FREE, OCCUPIED, UNKNOWN, Walls, splits

_MODES = ("trinary", "scale", "raw")
_SAVED_AS_UNKNOWN = 205
"""The grey that Nav2's saver writes, beside thresholds by which some versions read it as free."""
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp")


def read_map(path: Path, notes: list[str]) -> Walls:
    """Warnings are added to `notes`."""
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError(f"{path}: is an image; name the map's YAML file, which gives its scale")
    document = parse_yaml(read_text(path, LARGEST_SCENARIO), str(path))
    for key in ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh"):
        if not isinstance(document.data, dict) or key not in document.data:
            raise document.error((), f"has no `{key}`, which every Nav2 map has; add it")
    resolution = _number(document, "resolution", 0.001, 10)
    origin = _origin(document)
    grey, is_opaque = _read_image(document, path.parent, resolution)
    occupancy = np.where(is_opaque, _occupancy(document, grey), np.int8(UNKNOWN))[::-1]
    if not (occupancy == FREE).any():
        raise document.error((), "has no free cell; check `negate`, `free_thresh` and `mode`")
    notes += document.warnings
    return Walls(np.ascontiguousarray(occupancy), resolution, origin)


def write_map(walls: Walls, path: Path) -> None:
    """With its image beside it. It reads back to the same cells, here and in Nav2."""
    from PIL import Image

    cells, image = walls.occupancy[::-1], path.with_suffix(".png")
    greys = np.select([cells == FREE, cells == OCCUPIED], [254, 0], _SAVED_AS_UNKNOWN)
    Image.fromarray(greys.astype(np.uint8)).save(image, compress_level=3)
    keys = {
        "image": image.name,
        "resolution": walls.resolution,
        "origin": [walls.origin.real, walls.origin.imag, 0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    path.write_text(yaml.safe_dump(keys, sort_keys=False, default_flow_style=None), "utf-8")


def _number(document: Document, key: str, least: float, most: float) -> float:
    value = document.data[key]
    if not least <= _as_float(value) <= most:
        message = f"{key} is {brief(value)}; it must be a number from {least:g} to {most:g}"
        raise document.error((key,), message)
    return _as_float(value)


def _origin(document: Document) -> complex:
    origin = document.data["origin"]
    is_triple = isinstance(origin, list) and len(origin) == 3
    x, y, yaw = map(_as_float, origin if is_triple else [None] * 3)
    if not math.hypot(x, y) < 1e9:
        raise document.error(("origin",), f"origin is {brief(origin)}; give it as [x, y, yaw]")
    if yaw != 0:
        message = f"the origin's yaw of {origin[2]} is ignored, as AMCL and Nav2's costmap do"
        document.warn(("origin",), f"{message}; to turn a map, turn its image")
    return complex(x, y)


def _as_float(value: object) -> float:
    """Nav2 also takes a number in quotes. NaN for anything else."""
    try:
        return float(value) if isinstance(value, int | float | str) else math.nan
    except ValueError:
        return math.nan


def _read_image(document: Document, folder: Path, resolution: float) -> tuple[Array, Mask | bool]:
    """Each pixel's grey from 0 to 255, and whether it is opaque."""
    from PIL import Image

    path = folder / Path(str(document.data["image"]).replace("\\", "/")).expanduser()
    too_large = document.error(
        ("image",),
        f"the map has over {MOST_MAP_CELLS:,} cells, with those above 10 cm split; crop it",
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path) as image:
                if math.prod(image.size) * splits(resolution) ** 2 > MOST_MAP_CELLS:
                    raise too_large
                if image.mode.startswith("I"):  # 16 bits
                    return np.asarray(image) / 257, True
                if image.mode == "L" and "transparency" not in image.info:
                    return np.asarray(image, dtype=float), True
                red, green, blue, alpha = map(np.asarray, image.convert("RGBA").split())
                return (red.astype(np.uint16) + green + blue) / 3, alpha == 255
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except FileNotFoundError:
        message = f"its image {path} is missing; give a path relative to the map's YAML file"
    except (OSError, ValueError, SyntaxError) as error:
        message = f"its image {path} cannot be read ({error}); save it again as PGM or PNG"
    raise document.error(("image",), message)


def _occupancy(document: Document, grey: Array) -> NDArray[np.int8]:
    """What lies between the thresholds is unknown in every mode, and so blocks."""
    mode = str(document.data.get("mode", "trinary")).lower()
    if mode not in _MODES:
        raise document.error(("mode",), f"mode is {brief(mode)}; use one of {', '.join(_MODES)}")
    free, occupied = (_number(document, f"{kind}_thresh", 0, 1) for kind in ("free", "occupied"))
    if free > occupied:
        raise document.error(("free_thresh",), "free_thresh is above occupied_thresh; swap them")
    darkness = grey / 255 if _number(document, "negate", 0, 1) else 1 - grey / 255
    if mode == "raw":
        darkness = np.where(np.rint(grey) <= 100, np.rint(grey) / 100, np.nan)
    occupancy = np.full(grey.shape, UNKNOWN, dtype=np.int8)
    occupancy[(darkness < free) | (darkness == 0)] = FREE
    if mode == "trinary":
        occupancy[grey == _SAVED_AS_UNKNOWN] = UNKNOWN
    occupancy[darkness > occupied] = OCCUPIED
    return occupancy
