"""Links that a user gives one by one: edge lists, GraphML, networkx graphs and gain traces."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.model.topology import Arcs
from consensus_ros.scenario.document import Document, brief, listing, suggestion
from consensus_ros.scenario.limits import LARGEST_DATA_FILE
from consensus_ros.scenario.readers.tables import Table, read_table
from consensus_ros.scenario.readers.text import read_text
from consensus_ros.scenario.types import Trace

if TYPE_CHECKING:
    from networkx import Graph

Found = TypeVar("Found")


class Edge(NamedTuple):
    where: str
    sender: str
    receiver: str
    gain: float = math.nan


def listed_edges(document: Document) -> Iterator[Edge]:
    for row, edge in enumerate(document.data["topology"]["edges"]):
        path = ("topology", "edges", row)
        yield Edge(f"{document.where(path)}: topology.edges[{row}]", *edge)


def file_edges(path: Path, names: Sequence[str], warnings: list[str]) -> Iterator[Edge]:
    if path.suffix.lower() in (".graphml", ".xml"):
        yield from graph_edges(_read_graphml(path), names, str(path))
        return
    table = read_table(path, ("sender", "receiver"), ("gain",))
    if table.ignored:
        warnings.append(f"{path}: the columns {listing(table.ignored)} are not used")
    gains = table.numbers((), ("gain",))["gain"]
    for row, gain in enumerate(gains):
        yield _edge_in(table, row, gain)


def _edge_in(table: Table, row: int, gain: float) -> Edge:
    return Edge(
        table.where(row), table.columns["sender"][row], table.columns["receiver"][row], gain
    )


def graph_edges(graph: Graph, names: Sequence[str], where: str) -> Iterator[Edge]:
    """A networkx graph's nodes are robots' names or their indices; `gain` on an edge fixes it."""
    known = {str(index): name for index, name in enumerate(names)} | {name: name for name in names}
    for node in graph:
        _find(known, str(node), where)
    default_gain = graph.graph.get("edge_default", {}).get("gain")
    for one, other, given in graph.edges(data="gain", default=default_gain):
        sender, receiver = known[str(one)], known[str(other)]
        try:
            gain = math.nan if given is None else float(given)
        except (TypeError, ValueError):
            gain = math.inf
        if given is not None and not math.isfinite(gain):
            raise InputError(
                f"{where}: the gain from '{sender}' to '{receiver}' is {brief(given)}; "
                "it must be a finite number"
            )
        yield Edge(where, sender, receiver, gain)
        if not graph.is_directed():
            yield Edge(where, receiver, sender, gain)


def arcs_from(edges: Iterable[Edge], names: Sequence[str]) -> Arcs:
    indices = {name: index for index, name in enumerate(names)}
    gains: dict[tuple[int, int], float] = {}
    for edge in edges:
        pair = _pair(indices, edge)
        link = f"from '{edge.sender}' to '{edge.receiver}'"
        if pair in gains:
            raise InputError(f"{edge.where}: the edge {link} is a duplicate; keep only one")
        if edge.gain <= 0:
            raise InputError(
                f"{edge.where}: the gain {link} is {edge.gain:g}; "
                "make it positive, or leave the edge out"
            )
        gains[pair] = edge.gain
    senders, receivers = np.array(list(gains), dtype=np.int64).reshape(-1, 2).T
    return Arcs.of(len(names), senders, receivers, list(gains.values()))


def read_trace(path: Path, names: Sequence[str]) -> Trace:
    table = read_table(path, ("round", "receiver", "sender", "gain"))
    numbers = table.numbers(("round", "gain"), ())
    indices = {name: index for index, name in enumerate(names)}
    gains: dict[tuple[int, int, int], float] = {}
    for row, (round_, gain) in enumerate(zip(numbers["round"], numbers["gain"], strict=True)):
        edge = _edge_in(table, row, gain)
        if round_ < 0 or not round_.is_integer():
            raise InputError(f"{edge.where}: round is {round_:g}; it must be a whole number from 0")
        if gain < 0:
            raise InputError(f"{edge.where}: gain is {gain:g}; it must not be negative (nor in dB)")
        key = (int(round_), *_pair(indices, edge))
        if key in gains:
            raise InputError(f"{edge.where}: this link is twice in round {key[0]}; keep only one")
        gains[key] = gain
    rounds, senders, receivers = np.array(list(gains), dtype=np.int64).T
    return Trace(rounds, senders, receivers, np.array(list(gains.values())))


def _find(known: dict[str, Found], name: str, where: str) -> Found:
    if name not in known:
        cure = suggestion(name, (key for key in known if not key.isdigit()))
        raise InputError(f"{where}: unknown robot {brief(name)}; {cure}")
    return known[name]


def _pair(indices: dict[str, int], edge: Edge) -> tuple[int, int]:
    pair = _find(indices, edge.sender, edge.where), _find(indices, edge.receiver, edge.where)
    if edge.sender == edge.receiver:
        raise InputError(
            f"{edge.where}: '{edge.sender}' has a self-loop, but no robot hears itself; remove it"
        )
    return pair


def _read_graphml(path: Path) -> Graph:
    from xml.etree.ElementTree import ParseError

    import networkx

    # The text is decoded already, so the declaration's encoding no longer applies.
    text = re.sub(r"\A\s*<\?xml.*?\?>", "", read_text(path, LARGEST_DATA_FILE))
    if "<!ENTITY" in text:
        raise InputError(f"{path}: defines XML entities, which can grow without bound; remove them")
    try:
        return networkx.parse_graphml(text)
    except ParseError as error:
        raise InputError(f"{path}:{error.position[0]}: not valid XML ({error}); mend it") from None
    except (networkx.NetworkXError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: not valid GraphML ({error}); export the graph again") from None
