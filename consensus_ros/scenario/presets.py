"""Values for `motion` keys that a scenario leaves out: a preset's, or cautious ones."""

from collections.abc import Mapping
from typing import Any

from consensus_ros.motion.chassis import CHASSIS

_CAUTIOUS = {"latency": 0.3, "max_acceleration": 0.5, "min_speed": 0.02, "pose_noise": 0.005}
"""For real bases, and for those in physics, which stand in for them."""


def implied_motion(given: Mapping[str, Any]) -> dict[str, object]:
    """What a scenario's `motion` keys imply for those that it leaves out."""
    implied: dict[str, object] = {}
    if given.get("model") == "external" or given.get("physics"):
        implied |= _CAUTIOUS
        implied["min_speed"] = min(_CAUTIOUS["min_speed"], given.get("max_speed", 1) / 4)
    if "robot" in given or given.get("physics"):
        implied["model"] = "unicycle"
    if "robot" in given:
        implied |= CHASSIS[given["robot"]].limits._asdict()
    return implied


def implied_wiring(given: Mapping[str, Any]) -> dict[str, object]:
    """What they imply for `motion.base`."""
    return {"scan_mount": CHASSIS[given["robot"]].scanner.mount} if "robot" in given else {}
