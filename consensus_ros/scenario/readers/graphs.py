"""Graphs as other programs keep them: graph files, edge lists, adjacency matrices and objects."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array
from consensus_ros.scenario.document import brief
from consensus_ros.scenario.limits import LARGEST_DATA_FILE
from consensus_ros.scenario.readers.links import Edge, Network
from consensus_ros.scenario.readers.matrix import names_in_comment, read_matrix
from consensus_ros.scenario.readers.tables import Column, NoHeaderError, read_table
from consensus_ros.scenario.readers.text import read_text

if TYPE_CHECKING:
    from networkx import Graph

FORMATS = {".graphml": "GraphML", ".xml": "GraphML", ".gexf": "GEXF", ".gml": "GML"}
"""By the file's suffix."""
_LABEL_ATTRIBUTES = ("name", "label", "Label", "_nx_name", "igraphnxname")
"""The last two hold the ids that a graph had in networkx, before it went through igraph."""
_WEIGHT_ATTRIBUTES = ("weight", "value")
_ENDS = {
    "sender": Column(required=True, aliases=("source", "from", "endnodes_1")),
    "receiver": Column(required=True, aliases=("target", "to", "endnodes_2")),
}


class GraphReader:
    def __init__(self, gain: str, rows: str | None, warnings: list[str]) -> None:
        """`gain` and `rows` are the scenario's keys of those names."""
        self._gain, self._rows, self._warnings = gain, rows, warnings

    def read_file(self, path: Path) -> Network:
        text = read_text(path, LARGEST_DATA_FILE)
        if format_ := FORMATS.get(path.suffix.lower()):
            from consensus_ros.scenario.readers.graph_formats import parse_graph

            return self.read_graph(parse_graph(str(path), text, format_), str(path))
        return self.read_table(str(path), text)

    def read_table(self, source: str, text: str) -> Network:
        try:
            return self._read_edge_list(source, text)
        except NoHeaderError:
            if (found := read_matrix(source, text)) is None:
                raise InputError(
                    f"{source}: no header row has sender,receiver, and it is no square matrix of "
                    "numbers; add that header above a list of edges, or give a matrix a 0 "
                    "wherever there is no link"
                ) from None
        network = self.read_adjacency(source, *found)
        return replace(network, other_names=[names_in_comment(text)])

    def read_graph(self, graph: Graph, source: str) -> Network:
        defaults, edges = graph.graph.get("edge_default", {}), []
        attributes = {name for *_, data in graph.edges(data=True) for name in data} | set(defaults)
        for one, other, given in graph.edges(data=self._gain, default=defaults.get(self._gain)):
            gain = _gain_from(given, f"{source}: the gain from '{one}' to '{other}'")
            edges.append(Edge(source, str(one), str(other), gain))
            if not graph.is_directed():
                edges.append(Edge(source, str(other), str(one), gain))
        if self._gain not in attributes:
            weights = (
                name
                for name in attributes
                if str(name).lower() in _WEIGHT_ATTRIBUTES
                and any(value != 1 for *_, value in graph.edges(data=name, default=1))
            )
            self._note_no_gains(source, next(weights, None))
        titles = {str(node): _label_in(data) for node, data in graph.nodes(data=True)}
        labels = {node: title for node, title in titles.items() if title not in ("", node)}
        are_text = all(isinstance(node, str) for node in graph)
        keys = dict.fromkeys(key for _, data in graph.nodes(data=True) for key in data)
        columns = [[str(value) for _, value in graph.nodes(data=key)] for key in keys]
        nodes = list(map(str, graph))
        return Network(source, nodes, edges, labels, columns, nodes_may_be_names=are_text)

    def read_adjacency(self, source: str, matrix: Array, names: list[str] | None = None) -> Network:
        if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
            raise InputError(f"{source}: has the shape {matrix.shape}; a matrix must be square")
        if not (np.isfinite(matrix) & (matrix >= 0)).all():
            raise InputError(
                f"{source}: has a negative or non-finite entry; give an adjacency matrix, "
                "not a Laplacian, with 0 where there is no link"
            )
        weighted = self._gain == "weight"
        if not weighted:
            self._note_no_gains(source, None if np.isin(matrix, (0, 1)).all() else "weight")
        links = matrix if weighted else (matrix > 0).astype(float)
        if self._rows is None and (links != links.T).any():
            raise InputError(
                f"{source}: the matrix is not symmetric, so which way do its rows run? Set "
                "topology.rows to senders (as in networkx, igraph and MATLAB) or to receivers "
                "(as in the paper's H)"
            )
        links = links.T if self._rows == "receivers" else links
        nodes = names or [str(index) for index in range(len(links))]
        edges = [
            Edge(source, nodes[one], nodes[other], links[one, other] if weighted else math.nan)
            for one, other in np.argwhere(links).tolist()
        ]
        return Network(source, nodes, edges, nodes_may_be_names=names is not None)

    def _read_edge_list(self, source: str, text: str) -> Network:
        gain = self._gain.lower()
        known = _ENDS | {gain: Column(units={}), "type": Column(), "weight": Column(units={})}
        table = read_table(source, text, known)
        table.warn_of_unused_columns(self._warnings)
        cells, edges = table.cells, []
        has_weights = not set(cells.get("weight", ())) <= {"", "1", "1.0"}
        if gain not in cells:
            self._note_no_gains(source, "weight" if has_weights else None)
        for row, value in enumerate(table.numbers(gain, may_be_empty=True).tolist()):
            sender, receiver = cells["sender"][row], cells["receiver"][row]
            if not sender or not receiver:
                raise InputError(f"{table.where(row)}: an end of the link is empty; name a robot")
            edges.append(Edge(table.where(row), sender, receiver, value))
            if "type" in cells and cells["type"][row].lower() == "undirected":  # As Gephi has it.
                edges.append(Edge(table.where(row), receiver, sender, value))
        nodes = dict.fromkeys(end for edge in edges for end in (edge.sender, edge.receiver))
        return Network(source, list(nodes), edges, nodes_have_order=False)

    def _note_no_gains(self, source: str, weight: str | None) -> None:
        """`weight` is what the graph calls its weights, if it has any but 1."""
        if self._gain != "gain":
            cure = f"did you mean '{weight}'?" if weight else "correct it, or leave it out"
            message = f"no edge has '{self._gain}', which topology.gain names; {cure}"
            raise InputError(f"{source}: {message}")
        if weight:
            self._warnings.append(
                f"{source}: the edges' weights are not used, and the gains fade as `channel` "
                f"says; to make them the gains, set topology.gain to {weight}"
            )


def _gain_from(given: Any, what: str) -> float:
    """NaN for an edge without one."""
    if given is None:
        return math.nan
    with suppress(TypeError, ValueError):
        if math.isfinite(gain := float(given)):
            return gain
    raise InputError(f"{what} is {brief(given)}; it must be a finite number")


def _label_in(attributes: dict[str, object]) -> str:
    given = (attributes.get(name) for name in _LABEL_ATTRIBUTES)
    labels = (str(label).strip() for label in given if label is not None)
    return next(filter(None, labels), "")
