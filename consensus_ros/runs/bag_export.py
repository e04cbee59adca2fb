"""A record as a ROS 2 bag in MCAP, written by the `rosbags` library."""

from __future__ import annotations

import heapq
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from consensus_ros.display import (
    Fields,
    header_fields,
    map_fields,
    marker_fields,
    obstacle_fields,
    pose_fields,
)
from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array, known
from consensus_ros.protocol.events import Snapshot
from consensus_ros.runs.record import Record
from consensus_ros.runs.recorder import require_empty

if TYPE_CHECKING:
    from rosbags.interfaces import Qos
    from rosbags.typesys.store import Typestore

_POSE = "geometry_msgs/msg/PoseStamped"
_MARKERS = "visualization_msgs/msg/MarkerArray"
_MAP = "nav_msgs/msg/OccupancyGrid"
_SECONDS_PER_ROUND = 0.1
"""Ideal robots have no time of their own, so they are replayed at a pace that eyes can follow."""

Entry = tuple[int, str, str, Fields]
"""Time in nanoseconds, topic, message type and fields."""


def export_bag(record: Record, out: Path) -> None:
    """Write one file if `out` ends in .mcap, and otherwise a bag folder with its metadata."""
    try:
        from rosbags.rosbag2 import StoragePlugin, Writer
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(
            "--format mcap needs the extra [mcap]; run `pip install '.[mcap]'` in the checkout, "
            "or `pip install 'rosbags>=0.10.11'`"
        ) from None
    require_empty(out)
    out.parent.mkdir(parents=True, exist_ok=True)
    store = get_typestore(Stores.ROS2_JAZZY)
    with tempfile.TemporaryDirectory(dir=out.parent) as scratch:
        bag, connections = Path(scratch) / out.stem, {}
        with Writer(bag, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            entries = heapq.merge(
                _map(record), _markers(record), _poses(record), key=lambda entry: entry[0]
            )
            for time, topic, kind, fields in entries:
                if topic not in connections:
                    connections[topic] = writer.add_connection(
                        topic, kind, typestore=store, offered_qos_profiles=_qos(kind)
                    )
                message = _build(store, kind, fields)
                writer.write(connections[topic], time, store.serialize_cdr(message, kind))
        if out.is_dir():
            out.rmdir()
        shutil.move(next(bag.glob("*.mcap")) if out.suffix == ".mcap" else bag, out)


def _qos(kind: str) -> list[Qos]:
    """RViz waits for a latched map, so a player must offer it as one."""
    from rosbags import interfaces as qos

    forever = qos.QosTime(0, 0)
    latched = qos.Qos(
        history=qos.QosHistory.KEEP_LAST,
        depth=1,
        reliability=qos.QosReliability.RELIABLE,
        durability=qos.QosDurability.TRANSIENT_LOCAL,
        deadline=forever,
        lifespan=forever,
        liveliness=qos.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=forever,
        avoid_ros_namespace_conventions=False,
    )
    return [latched] if kind == _MAP else []


def _nanoseconds(record: Record, snapshot: Snapshot) -> int:
    return round(1e9 * (snapshot.time if record.drives else snapshot.round * _SECONDS_PER_ROUND))


def _map(record: Record) -> Iterator[Entry]:
    if walls := record.world.walls:
        fields = map_fields(walls, header_fields(0, record.world_frame))
        yield 0, "/map", _MAP, fields | {"data": walls.occupancy.ravel()}


def _markers(record: Record) -> Iterator[Entry]:
    def entry(snapshot: Snapshot, setpoints: Array, gains: Array) -> Entry:
        time = _nanoseconds(record, snapshot)
        header = header_fields(time, record.world_frame)
        markers = marker_fields(
            snapshot.positions, setpoints, record.arcs, gains, record.radius, header
        )
        markers += obstacle_fields(record.obstacles, header)
        return time, "/markers", _MARKERS, {"markers": markers}

    last = None
    for last in record.rounds():
        yield entry(last.before, last.after.goals, last.transmission.gains)
    if last is not None:
        yield entry(last.after, last.after.goals, last.transmission.gains)


def _poses(record: Record) -> Iterator[Entry]:
    def entry(time: int, robot: int, position: list[float], yaw: float) -> Entry:
        fields = pose_fields(position, yaw, header_fields(time, record.world_frame))
        return time, f"/{record.names[robot]}/pose", _POSE, fields

    if record.drives:
        for block in record.poses():
            for time, robot, x, y, yaw in block.tolist():
                yield entry(max(round(time * 1e9), 0), int(robot), [x, y], yaw)
        return
    for snapshot in record.snapshots():
        for robot in np.flatnonzero(known(snapshot.positions)).tolist():
            yield entry(
                _nanoseconds(record, snapshot), robot, snapshot.positions[robot].tolist(), 0.0
            )


def _build(store: Typestore, kind: str, fields: Fields) -> object:
    """A message with the given fields, and zeros in the others."""
    values = {}
    for name, (node, detail) in store.fielddefs[kind][1]:
        given = fields.get(name)
        if node.name == "NAME":
            values[name] = _build(store, detail, given or {})
        elif node.name == "BASE":
            values[name] = given or ("" if detail[0] == "string" else 0)
        elif detail[0][0].name == "NAME":
            values[name] = [_build(store, detail[0][1], item) for item in given or []]
        else:
            values[name] = np.zeros(0, dtype=np.uint8) if given is None else given
    return store.types[kind](**values)
