"""Values for `motion` keys that a scenario leaves out: a preset's, or cautious ones for real bases.

docs/robots.md names the maker's file behind each figure.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple


class Preset(NamedTuple):
    radius: float
    max_speed: float
    max_turn_rate: float
    max_acceleration: float
    scan_mount: tuple[float, float, float]


PRESETS = {
    "turtlebot3_burger": Preset(0.125, 0.21, 2.63, 2.5, (-0.032, 0.0, 0.0)),
    "turtlebot3_waffle": Preset(0.24, 0.26, 1.82, 2.5, (-0.064, 0.0, 0.0)),
    "turtlebot4": Preset(0.18, 0.306, 1.9, 0.9, (-0.04, 0.0, math.pi / 2)),
}
_CAUTIOUS = {"latency": 0.3, "max_acceleration": 0.5, "min_speed": 0.02, "pose_noise": 0.005}


def implied_motion(given: Mapping[str, Any]) -> dict[str, object]:
    """What a scenario's `motion` keys imply for those that it leaves out."""
    implied: dict[str, object] = dict(_CAUTIOUS) if given.get("model") == "external" else {}
    if implied:
        implied["min_speed"] = min(_CAUTIOUS["min_speed"], given.get("max_speed", 1) / 4)
    if "robot" in given:
        preset = PRESETS[given["robot"]]
        implied |= {"model": "unicycle", **preset._asdict()}
        del implied["scan_mount"]
    return implied


def implied_wiring(given: Mapping[str, Any]) -> dict[str, object]:
    """What they imply for `motion.base`."""
    return {"scan_mount": PRESETS[given["robot"]].scan_mount} if "robot" in given else {}
