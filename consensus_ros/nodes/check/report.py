"""What `check` has found, and how it is printed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import yaml

Row = dict[str, str]
"""A robot's cells, by their column."""


class Fault(NamedTuple):
    robot: str
    text: str
    keys: Mapping[str, object] = {}
    """The keys under the robot's `base` that cure it."""

    def __str__(self) -> str:
        paste = f"\n    merge into '{self.robot}':  {one_line({'base': dict(self.keys)})}"
        return f"  {self.robot}: {self.text}{paste if self.keys else ''}"


def one_line(keys: Mapping[str, object]) -> str:
    return yaml.safe_dump(dict(keys), default_flow_style=True, sort_keys=False, width=999).strip()[
        1:-1
    ]


def table(rows: Sequence[Row]) -> str:
    fullest_first = sorted(rows, key=len, reverse=True)
    columns = list(dict.fromkeys(column for row in fullest_first for column in row))
    lines = [columns, *([row.get(column, "-") for column in columns] for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    return "\n".join(" | ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
