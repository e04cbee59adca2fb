"""Finding out which message type a base uses. In ROS a wrong one raises no error."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # Newer distributions are reported to have renamed this module.
    from rclpy.topic_endpoint_info import TopicEndpointInfo


def match_type(
    topic: str,
    key: str,
    chosen: str,
    endpoints: Sequence[TopicEndpointInfo],
    types: Mapping[str, type],
) -> tuple[str, str | None]:
    """The type to use on a topic, still `auto` if that is unknown, and what is wrong with it.

    `chosen` is the value of `motion.base.<key>`, and `types` has the values that it can take.
    """
    theirs = sorted({endpoint.topic_type.rpartition("/")[2] for endpoint in endpoints})
    usable = [name for name, kind in types.items() if kind.__name__ in theirs]
    if chosen in usable:
        return chosen, None
    if chosen == "auto" and len(usable) == 1:
        return usable[0], None
    if not theirs:
        return chosen, f"no base is on {topic}; start it, or check motion.base"
    if "PoseWithCovarianceStamped" in theirs:
        return chosen, (
            f"{topic} is a localiser's, which publishes too seldom to steer by; "
            "name it as motion.base.correction_topic, and the odometry as pose_topic"
        )
    if "TFMessage" in theirs and key == "pose_type" and "tf" not in types:
        return chosen, f"{topic} is TF, which needs the ROS package tf2_msgs; install that"
    if not usable:
        wanted = " or ".join(kind.__name__ for kind in types.values())
        return chosen, f"{topic} carries {theirs[0]}; name a topic of {wanted} in motion.base"
    ours = "must choose one" if chosen == "auto" else f"uses {types[chosen].__name__}"
    return chosen, (
        f"type mismatch: the base has {' and '.join(theirs)} on {topic}, but this node {ours}; "
        f"set motion.base.{key} to {' or '.join(usable)}"
    )
