"""GraphML, GEXF and GML, which networkx parses once their writers' habits are allowed for."""

from __future__ import annotations

import io
import re
from typing import TYPE_CHECKING
from xml.etree.ElementTree import ParseError

from consensus_ros.errors import InputError

if TYPE_CHECKING:
    from networkx import Graph

FORMATS = {".graphml": "GraphML", ".xml": "GraphML", ".gexf": "GEXF", ".gml": "GML"}
"""By the file's suffix."""


def parse_graph(source: str, text: str, format_: str) -> Graph:
    import networkx

    if "<!ENTITY" in text:
        message = "defines XML entities, which can grow without bound; remove them"
        raise InputError(f"{source}: {message}")
    # The text is decoded already, so an XML declaration's encoding no longer applies.
    text = re.sub(r"\A\s*<\?xml.*?\?>", "", text)
    try:
        if format_ == "GEXF":
            return networkx.read_gexf(io.StringIO(_as_gexf_1_2(text)))
        if format_ == "GML":
            graph = networkx.parse_gml(_as_ascii_multigraph(text), label=None)
            return networkx.relabel_nodes(graph, str)
        return networkx.parse_graphml(text)
    except ParseError as error:
        where = f"{source}:{error.position[0]}"
        raise InputError(f"{where}: not valid XML ({error}); mend it") from None
    except Exception as error:  # On a damaged file, networkx raises almost any kind.
        cure = "export the graph again"
        if re.search(r"directed.* edge found in", str(error), re.IGNORECASE):
            cure = "make the graph directed, with two edges for a link that runs both ways"
        raise InputError(f"{source}: cannot be read as {format_} ({error}); {cure}") from None


def _as_gexf_1_2(text: str) -> str:
    """Gephi writes version 1.3. It differs in nothing that we read, but networkx 2 refuses it."""
    return re.sub(r'xmlns="[^"]*gexf\.net/1\.[23]"', 'xmlns="http://www.gexf.net/1.2draft"', text)


def _as_ascii_multigraph(text: str) -> str:
    """Other writers use any character, and have parallel edges without saying so."""
    if not re.search(r"\bmultigraph\s+[01]\b", text):
        text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    return text.encode("ascii", "xmlcharrefreplace").decode()
