"""From a valid document to a `Scenario`, with its defaults and the files that it names."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from consensus_ros.model.topology import Arcs
from consensus_ros.motion.kinematics import as_points
from consensus_ros.motion.sensing import Discs
from consensus_ros.scenario import types
from consensus_ros.scenario.document import Document, KeyPath, dotted, suggestion
from consensus_ros.scenario.plugins import find_rule
from consensus_ros.scenario.presets import implied_motion
from consensus_ros.scenario.readers import links
from consensus_ros.scenario.readers.fleet import listed_fleet, read_fleet
from consensus_ros.scenario.relevance import DECIDING_KEY, unused_keys
from consensus_ros.scenario.schema import with_defaults
from consensus_ros.scenario.types import Scenario

if TYPE_CHECKING:
    from networkx import Graph


class ScenarioBuilder:
    def __init__(self, document: Document, folder: Path, graph: Graph | None) -> None:
        self._document = document
        self._folder = folder
        self._graph = graph
        self._keys: dict[str, Any] = dict(document.data)

    def scenario(self) -> Scenario:
        keys, fleet = self._keys, self._fleet()
        names = fleet.names if fleet else tuple(f"robot{i}" for i in range(keys["robots"]))
        motion = self._motion()
        listed = [kind for kind in ("edges", "file") if self._document.has("topology", kind)]
        topology = self._section("topology", {"kind": listed[0]} if listed else {})
        traced = self._document.has("channel", "file")
        channel = self._section("channel", {"fading": "trace"} if traced else {})
        timing = self._section("timing", {"round_timeout": 0.5 if motion.drives else 5})
        topology = {key: topology.get(key) for key in ("kind", "degree", "columns", "range")}
        channel.pop("file", None)
        trace = None
        if channel["fading"] == "trace":
            trace = links.read_trace(self._file("channel"), names)
        protocol = types.ProtocolSettings(**self._section("protocol"))
        route = types.RouteSettings(**with_defaults(("route",), keys.get("route", {})))
        formation, leaders = self._formation(fleet), self._leaders(names)
        default_rounds = 10_000 if "tolerance" in keys or route.waypoints else 200
        needs_time = motion.drives or leaders or (formation and formation.changes)
        default_rate = 10 if find_rule(protocol.kind).remembers_velocity else 2 if needs_time else 0
        return Scenario(
            source=self._document.source,
            names=names,
            dimensions=fleet.positions.shape[1] if fleet else keys.setdefault("dimensions", 2),
            topology=types.Topology(**topology),
            channel=types.ChannelSettings(**channel),
            radio=types.RadioSettings(**self._section("radio")) if "radio" in keys else None,
            protocol=protocol,
            motion=motion,
            formation=formation,
            leaders=leaders,
            route=route,
            obstacles=self._obstacles(),
            timing=types.Timing(**timing),
            rounds=keys.setdefault("rounds", default_rounds),
            tolerance=keys.get("tolerance"),
            quorum=keys.get("quorum", len(names) // 2 + 1),
            faults=tuple(self._faults(names)),
            rate_hz=keys.setdefault("rate_hz", default_rate),
            seed=keys.setdefault("seed", 0),
            start_size=keys.get("start_size"),
            fleet=fleet,
            edges=self._edges(topology["kind"], names),
            trace=trace,
            keys=keys,
        )

    def _section(self, name: str, implied: dict[str, Any] | None = None) -> dict[str, Any]:
        """All of a section's values. Those that have an effect go into the resolved keys."""
        given = self._document.data.get(name, {})
        values = with_defaults((name,), (implied or {}) | given)
        unused = unused_keys(name, values)
        for key in unused:
            if key in given:
                cause = f"{name}.{DECIDING_KEY[name]} is '{values[DECIDING_KEY[name]]}'"
                self._document.warn((name, key), f"{name}.{key} has no effect while {cause}")
        self._keys[name] = {key: value for key, value in values.items() if key not in unused}
        return with_defaults((name,), self._keys[name])

    def _file(self, section: str) -> Path:
        key: KeyPath = (section, "file")
        if not self._document.has(section, "file"):
            raise self._document.error(key, f"{section}.file is missing; name the file to read")
        name = Path(self._document.data[section]["file"].replace("\\", "/")).expanduser()
        # On a command line, a path from the working directory is what the shell completes.
        folders = [self._folder, Path()] if self._document.is_overridden(key) else [self._folder]
        for folder in folders:
            if os.path.isfile(folder / name):
                return folder / name
        raise self._document.error(
            key,
            f"{section}.file {folders[0] / name} is no file; give a path relative to the scenario",
        )

    def _fleet(self) -> types.Fleet | None:
        robots = self._keys["robots"]
        if isinstance(robots, list):
            return listed_fleet(self._document)
        if isinstance(robots, dict):
            return read_fleet(self._file("robots"), self._document.warnings)
        return None

    def _motion(self) -> types.Motion:
        values = self._section("motion", implied_motion(self._document.data.get("motion", {})))
        values.pop("base", None)
        values.pop("robot", None)
        if arena := values.get("arena"):
            values["arena"] = (arena["x"][0], arena["y"][0], arena["x"][1], arena["y"][1])
        return types.Motion(**values)

    def _formation(self, fleet: types.Fleet | None) -> types.Formation | None:
        custom = fleet is not None and fleet.offsets is not None
        if not custom and "formation" not in self._keys:
            return None
        values = self._section("formation", {"shape": "custom"} if custom else {})
        if not self._document.has("formation", "assign"):
            del self._keys["formation"]["assign"]  # So that a sweep from before this key resumes.
        changes, spacing = [], values["spacing"]
        for change in sorted(values.pop("changes", []), key=lambda change: change["at"]):
            spacing = change.get("spacing", spacing)
            changes.append(types.ShapeChange(change["at"], change["shape"], spacing))
        formation = types.Formation(**values, changes=tuple(changes))
        if custom != (formation.shape == "custom"):
            cure = "remove the shape or the robots' offsets" if custom else "give robots an offset"
            raise self._document.error(
                ("formation", "shape"),
                f"formation.shape is '{formation.shape}', but offsets go with 'custom'; {cure}",
            )
        return formation

    def _leaders(self, names: tuple[str, ...]) -> tuple[int, ...]:
        listed = enumerate(self._keys.get("leaders", []))
        return tuple(sorted({self._robot(names, ("leaders", row), name) for row, name in listed}))

    def _obstacles(self) -> Discs:
        listed = self._keys.get("obstacles", [])
        centres = np.reshape([obstacle["position"] for obstacle in listed], (-1, 2))
        return Discs(as_points(centres), np.array([o["radius"] for o in listed], dtype=float))

    def _faults(self, names: tuple[str, ...]) -> Iterator[types.Fault]:
        for row, fault in enumerate(self._keys.get("faults", [])):
            first, until = fault.get("from", 0), fault.get("until", math.inf)
            if until <= first:
                message = f"faults[{row}].until is {until}; it must come after `from` ({first})"
                raise self._document.error(("faults", row, "until"), message)
            yield types.Fault(
                self._robot(names, ("faults", row, "robot"), fault["robot"]), first, until
            )

    def _robot(self, names: tuple[str, ...], path: KeyPath, name: str) -> int:
        if name not in names:
            message = f"{dotted(path)} names the unknown robot '{name}'; {suggestion(name, names)}"
            raise self._document.error(path, message)
        return names.index(name)

    def _edges(self, kind: str, names: tuple[str, ...]) -> Arcs | None:
        if self._graph is not None:
            edges = links.graph_edges(self._graph, names, "the topology's graph")
        elif kind == "file":
            edges = links.file_edges(self._file("topology"), names, self._document.warnings)
        elif kind != "edges":
            return None
        elif self._document.has("topology", "edges"):
            edges = links.listed_edges(self._document)
        else:
            raise self._document.error(("topology",), "topology.edges is missing; list the edges")
        return links.arcs_from(edges, names)
