"""What a few seconds of listening show of a robot."""

import difflib
import math
from collections.abc import Iterator, Sequence

import numpy as np
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.settings import Motion
from consensus_ros.nodes.check.probe import Probe
from consensus_ros.nodes.check.report import Fault, Row
from consensus_ros.nodes.plumbing.conversions import planar_pose
from consensus_ros.world.plane import wrap

_TYPES = {
    "pose_topic": ("Odometry", "PoseStamped", "TFMessage"),
    "cmd_vel_topic": ("Twist", "TwistStamped"),
    "scan_topic": ("LaserScan",),
    "correction_topic": ("PoseWithCovarianceStamped", "TFMessage"),
}
_ON_A_MARK, _CLEARLY_NEARER, _FAR_OFF = 0.3, 0.2, 20.0
_TURNED_ON_ITS_MARK = math.radians(40)
UNITS = {"millimetres": 1e-3, "centimetres": 1e-2}
_SHAKY = 0.2
"""Metres of noise, which no tracker has that counts in metres."""


def row(probe: Probe, motion: Motion) -> Row:
    localisation, wiring = probe.autopilot.localisation, probe.wiring
    cells = {"robot": probe.name, "pose": _topic(probe, "pose_topic")}
    if len(probe.poses) > 1:
        cells["pose"] += f" {_rate([pose.arrival for pose in probe.poses])}"
        if ages := [pose.age for pose in probe.poses if pose.age is not None]:
            cells["clock offset"] = f"{-min(ages):+.3f} s"
            cells["delay"] = f"{np.percentile(ages, 95) - min(ages):.3f} s"
        position, yaw = localisation.pose.seen_from(probe.mark)
        cells["from its mark"] = f"{abs(position[0]):.2f} m {math.degrees(abs(wrap(yaw)[0])):.0f}°"
        cells["localiser"] = "world pose" if not localisation.is_odometry else "none"
    if localisation.is_odometry and not localisation.drifts:
        cells["localiser"] = "heard"
    elif wiring.correction_topic:
        cells["localiser"] = "not heard" if _endpoints(probe, "correction_topic") else "missing"
    cells["commands"] = _topic(probe, "cmd_vel_topic")
    if probe.autopilot.scanner:
        cells["scan"] = _topic(probe, "scan_topic")
    if len(probe.scans) > 1:
        delay = np.median([scan.delay for scan in probe.scans])
        cells["scan"] += f" {_rate([scan.arrival for scan in probe.scans])}, {delay:.2f} s late"
        cells["sees of itself"] = _own_body(probe, motion)
    return cells


def faults(probe: Probe, fleet: Sequence[Probe]) -> list[Fault]:
    """The likeliest cause first. None means that its robot node would be ready."""
    found = [*_missing_topics(probe)]
    if probe.poses and not probe.autopilot.localisation.is_odometry:
        found += _tracker_faults(probe, fleet)
    if not found and (reason := probe.why_unfit):
        keys = {"start": "first_reading"} if "start to first_reading" in reason else {}
        own_tf = probe.resolve_topic_name("tf")
        if probe.wiring.pose_topic == "/tf" and not probe.poses and probe.count_publishers(own_tf):
            reason, keys = "its frames are on a TF topic of its own", {"pose_topic": "tf"}
        found.append(Fault(probe.name, reason, keys))
    if probe.scans and (scanner := probe.autopilot.scanner):
        found += [Fault(probe.name, text) for text in scanner.hindrances.values()]
    return found


def _endpoints(probe: Probe, key: str) -> list:
    topic, takes = getattr(probe.wiring, key), key == "cmd_vel_topic"
    ask = probe.get_subscriptions_info_by_topic if takes else probe.get_publishers_info_by_topic
    return list(ask(topic))


def _topic(probe: Probe, key: str) -> str:
    topic = getattr(probe.wiring, key)
    if not (endpoints := _endpoints(probe, key)):
        return f"{topic} MISSING"
    qos, kind = endpoints[0].qos_profile, endpoints[0].topic_type.rpartition("/")[2]
    words = "reliable" if qos.reliability == ReliabilityPolicy.RELIABLE else "best effort"
    latched = ", latched" if qos.durability == DurabilityPolicy.TRANSIENT_LOCAL else ""
    return f"{topic} {kind} ({words}{latched})"


def _rate(arrivals: Sequence[float]) -> str:
    return f"{(len(arrivals) - 1) / max(arrivals[-1] - arrivals[0], 1e-3):.0f} Hz"


def _own_body(probe: Probe, motion: Motion) -> str:
    points = probe.scans[-1].scan.points(Pose.of(probe.wiring.scan_mount), motion.radius + 1)[0]
    near = np.abs(points)[np.abs(points) < motion.radius]
    return f"{len(near)} rays, up to {near.max():.2f} m" if len(near) else "nothing"


def _missing_topics(probe: Probe) -> Iterator[Fault]:
    keys = ["pose_topic"] + ["cmd_vel_topic"] * (not probe.is_driven)
    keys += ["scan_topic"] * bool(probe.autopilot.scanner)
    keys += ["correction_topic"] * bool(probe.wiring.correction_topic)
    for key in keys:
        if _endpoints(probe, key):
            continue
        topic, verb = getattr(probe.wiring, key), "takes" if key == "cmd_vel_topic" else "publishes"
        text = f"nothing {verb} {topic}; start that, or check the namespace and ROS_DOMAIN_ID"
        near = _near_names(probe, topic, key)
        text += f". There is {', '.join(near)}" if near else ""
        # Only a topic with the robot's name is surely its own, and odometry replaces no tracker.
        own = [name for name in near if probe.name.lower() in name.lower().split("/")]
        own = [name for name in own if "odom" in topic or "odom" not in name]
        yield Fault(probe.name, text, {key: own[0]} if own else {})


def doubts(probe: Probe) -> list[Fault]:
    """What keeps no run from starting, and may still spoil it."""
    localisation = probe.autopilot.localisation
    if not probe.poses or localisation.is_odometry or probe.wiring.start != "declared":
        return []
    turned = abs(wrap(localisation.pose.yaw - probe.mark.yaw)[0])
    if turned < _TURNED_ON_ITS_MARK:
        return []
    text = (
        f"its tracker has it {math.degrees(turned):.0f}° from its declared yaw; unless it truly "
        "stands so, its pose_mount is wrong, which --drive measures"
    )
    return [Fault(probe.name, text)]


def _near_names(probe: Probe, topic: str, key: str) -> list[str]:
    """Topics that would do. One in another robot's namespace is that robot's."""
    takes = key == "cmd_vel_topic"
    count = probe.count_subscribers if takes else probe.count_publishers
    others = set(probe.other_names)
    usable = [
        name
        for name, kinds in probe.get_topic_names_and_types()
        if any(kind.rpartition("/")[2] in _TYPES[key] for kind in kinds)
        and count(name)
        and not others & set(name.split("/"))
    ]
    return difflib.get_close_matches(topic, usable, n=3, cutoff=0.3)


def _tracker_faults(probe: Probe, fleet: Sequence[Probe]) -> list[Fault]:
    """Why a world pose may be off its mark: its units, its axes, or its being another robot's."""
    steps = np.abs(np.diff([pose.reading.position[0] for pose in probe.poses]))
    if len(steps) and np.median(steps) > _SHAKY:
        return [in_other_units(probe, "millimetres")]
    raw, other_axis = probe.poses[-1].raw, "y" if probe.wiring.up_axis == "z" else "z"
    as_declared, turned = (
        complex(*planar_pose(raw, axis)[:2]) for axis in (probe.wiring.up_axis, other_axis)
    )

    def miss(position: complex, robot: Probe = probe) -> float:
        return float(abs(position - robot.mark.position[0]))

    for unit, scale in UNITS.items():
        fits_when_scaled = min(miss(scale * as_declared), miss(scale * turned)) <= _ON_A_MARK
        if fits_when_scaled and miss(as_declared) > _FAR_OFF:
            return [in_other_units(probe, unit)]
    if probe.wiring.start != "declared":
        return []
    if miss(turned) <= min(_ON_A_MARK, miss(as_declared) - _CLEARLY_NEARER):
        return [with_other_axis(probe, other_axis)]
    nearest = min(fleet, key=lambda robot: miss(as_declared, robot))
    if nearest is not probe and miss(as_declared, nearest) <= _ON_A_MARK:
        return [swapped(probe, f"its pose is on the mark of '{nearest.name}'")]
    return []


def in_other_units(probe: Probe, unit: str) -> Fault:
    return Fault(probe.name, f"its tracker counts in {unit}; set that to publish metres")


def with_other_axis(probe: Probe, axis: str) -> Fault:
    return Fault(probe.name, f"its tracker has {axis} up", {"up_axis": axis})


def swapped(probe: Probe, evidence: str) -> Fault:
    text = (
        f"{evidence}, so the two seem swapped; exchange the robots, or the names of "
        "their bodies in the tracker"
    )
    return Fault(probe.name, text)
