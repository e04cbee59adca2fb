import networkx as nx
import numpy as np
import pytest

from consensus_ros.model import topology
from consensus_ros.studies.tdma import tdma_schedule


def digraph(arcs):
    return nx.DiGraph(list(zip(arcs.senders.tolist(), arcs.receivers.tolist(), strict=True)))


@pytest.mark.parametrize(
    ("arcs", "expected"),
    [
        (topology.complete(5), nx.complete_graph(5)),
        (topology.ring(2), nx.path_graph(2)),
        (topology.ring(7), nx.cycle_graph(7)),
        (topology.ring(9, 4), nx.circulant_graph(9, [1, 2])),
        (topology.directed_ring(4), nx.cycle_graph(4, nx.DiGraph)),
        (topology.line(5), nx.path_graph(5)),
        (topology.star(5), nx.star_graph(4)),
        (topology.grid(6, 3), nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3))),
    ],
)
def test_generated_kinds_equal_those_of_networkx(arcs, expected):
    assert set(digraph(arcs).edges) == set(expected.to_directed().edges)


@pytest.mark.parametrize("size", [2, 3, 5, 7, 40])
@pytest.mark.parametrize("degree", [1, 3, 50])
def test_random_digraphs_are_strongly_connected_with_the_wanted_degree(size, degree):
    for seed in range(10):
        graph = digraph(topology.random_digraph(size, degree, np.random.default_rng(seed)))
        assert nx.is_strongly_connected(graph) and nx.number_of_selfloops(graph) == 0
        assert dict(graph.in_degree) == dict.fromkeys(range(size), min(degree, size - 1))


def test_a_tdma_schedule_reuses_slots_without_collisions():
    for arcs in (topology.grid(30), topology.random_digraph(40, 3, np.random.default_rng(1))):
        slots, graph = tdma_schedule(arcs), digraph(arcs)
        for robot in graph:
            audible = [robot, *graph.predecessors(robot)]
            assert len(set(slots[audible])) == len(audible)
        assert slots.max() < 12
