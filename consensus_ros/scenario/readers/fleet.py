"""The robots of a scenario, from its own list or from a CSV file."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.scenario.document import Document, brief, listing
from consensus_ros.scenario.limits import MOST_ROBOTS
from consensus_ros.scenario.readers.tables import read_table
from consensus_ros.scenario.types import Fleet

_ROS_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,63}")


def listed_fleet(document: Document) -> Fleet:
    robots = document.data["robots"]
    names = tuple(robot["name"] for robot in robots)
    _check_names(names, lambda row: document.where(("robots", row, "name")))
    dimensions = len(robots[0]["position"])
    for row, robot in enumerate(robots):
        for key in ("position", "offset"):
            if key in robot and len(robot[key]) != dimensions:
                raise document.error(
                    ("robots", row, key),
                    f"robots[{row}].{key} of '{names[row]}' has {len(robot[key])} coordinates, but "
                    f"the position of '{names[0]}' has {dimensions}; do not mix dimensions",
                )

    def column(key: str, default: object) -> np.ndarray:
        return np.array([robot.get(key, default) for robot in robots], dtype=float)

    offsets = column("offset", [0] * dimensions) if any("offset" in r for r in robots) else None
    return Fleet(
        names, column("position", None), column("yaw", 0), column("sigma", math.nan), offsets
    )


def read_fleet(path: Path, warnings: list[str]) -> Fleet:
    table = read_table(path, ("name", "x", "y"), ("z", "yaw", "sigma"))
    names = tuple(table.columns["name"])
    if not 2 <= len(names) <= MOST_ROBOTS:
        raise InputError(f"{path}: lists {len(names):,} robots; list 2 to {MOST_ROBOTS:,}")
    _check_names(names, table.where)
    if table.ignored:
        warnings.append(f"{path}: the columns {listing(table.ignored)} are not used")
    numbers = {
        name: np.array(values)
        for name, values in table.numbers(("x", "y"), ("z", "yaw", "sigma")).items()
    }
    flat, sigmas = np.isnan(numbers["z"]), numbers["sigma"]
    if flat.any() and not flat.all():
        where = table.where(int(flat.argmax()))
        raise InputError(f"{where}: z is empty here but not in every row; give all robots a z")
    for row in np.flatnonzero((sigmas <= 0) | (sigmas >= 1)):
        raise InputError(
            f"{table.where(int(row))}: sigma is {sigmas[row]:g}; "
            "it must lie strictly between 0 and 1"
        )
    positions = np.column_stack([numbers[axis] for axis in ("xy" if flat.all() else "xyz")])
    return Fleet(names, positions, np.nan_to_num(numbers["yaw"]), sigmas)


def _check_names(names: Sequence[str], where: Callable[[int], str]) -> None:
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if not _ROS_NAME.fullmatch(name):
            raise InputError(
                f"{where(row)}: the robot name {brief(name)} is not allowed in ROS; use up to 64 "
                "ASCII letters, digits and underscores, and do not start with a digit"
            )
        if first.setdefault(name, row) != row:
            raise InputError(
                f"{where(row)}: the robot name '{name}' is a duplicate of {where(first[name])}; "
                "give each robot its own name"
            )
