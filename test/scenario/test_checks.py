import networkx as nx
import numpy as np
import pytest

from consensus_ros import load_scenario
from consensus_ros.scenario.shipped import shipped_names
from support import refusal, robots_at

THREE = """robots:
  - {name: a, position: [0, 0]}
  - {name: b, position: [1, 0]}
  - {name: c, position: [0, 1]}
"""
DRIVE = THREE + "motion: {model: unicycle}\n"


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (THREE + "protocol: {sigam: 0.5}", 5, "unknown key protocol.sigam; did you mean 'sigma'?"),
        (THREE + "sigma: 0.5", 5, "belongs under protocol"),
        (
            THREE + "protocol:\n  sigma: 1",
            6,
            "protocol.sigma is 1; it must lie strictly between 0 and 1",
        ),
        (THREE + "protocol: {sigma: 0}", 5, "strictly between"),
        (THREE + "protocol: {sigma: .nan}", 5, "finite"),
        (THREE + "topology: {kind: rign}", 5, "did you mean 'ring'?"),
        (THREE + "topology: ring", 5, "such as {kind: ring}"),
        (THREE + "topology: {edges: [[a, b, -1]]}", 5, "the gain of topology.edges[0] is -1"),
        (THREE + "topology: {edges: [[a, a]]}", 5, "self-loop"),
        (THREE + "topology: {edges: [[a, b], [a, b]]}", 5, "duplicate"),
        (
            THREE + "topology:\n  edges:\n  - [a, b]\n  - [b, cc]",
            8,
            "unknown robot 'cc'; did you mean 'c'?",
        ),
        (THREE + "topology: {edges: [[a, b], [b, a], [b, c]]}", 5, "nobody hears 'c'"),
        (THREE + "topology: {edges: [[a, b], [b, a], [c, b]]}", 5, "nobody sends to 'c'"),
        (THREE + "topology: {edges: []}", 5, "nobody hears 'a', 'b', 'c'"),
        (THREE + "topology: {kind: range, range: 0.5}", 5, "raise topology.range"),
        (THREE + "topology: {kind: file}", 5, "topology.file is missing"),
        (THREE + "topology: {file: gone.csv}", 5, "gone.csv is no file"),
        (
            THREE + "topology: {kind: directed_ring}\nchannel: {reciprocal: true}",
            6,
            "no equal the other way",
        ),
        (THREE + "channel: {low: 11}", 5, "above channel.high"),
        (THREE + "channel: {fading: 'os:getcwd'}", 5, "must be a frozen scipy.stats distribution"),
        (THREE + "protocol: {kind: 'absent:rule'}", 5, "cannot be loaded"),
        (THREE + "  - {name: a, position: [2, 2]}", 5, "'a' is a duplicate"),
        (THREE + "  - {name: 4x-y, position: [2, 2]}", 5, "not allowed in ROS"),
        (THREE + "  - {name: d, position: [2]}", 5, "do not mix dimensions"),
        (THREE + "  - {name: d}", 5, "has no 'position'"),
        (
            THREE + "  - {name: d, position: [2, 2], offset: [1, 1]}\nformation: {shape: line}",
            6,
            "remove the shape",
        ),
        (DRIVE + "formation: {shape: line, spacing: 0.15}", 6, "overlap"),
        (DRIVE + "rate_hz: 0", 6, "need a rate_hz"),
        (DRIVE.replace("[1, 0]", "[0.1, 0]"), 3, "start 0.1 m apart"),
        (DRIVE.replace("unicycle", "unicycle, max_speed: 5"), 5, "too short to brake"),
        (
            DRIVE.replace("unicycle", "unicycle, arena: {x: [-1, 0.5], y: [-1, 2]}"),
            3,
            "'b' starts outside",
        ),
        (
            DRIVE.replace("unicycle", "external, base: {cmd_vel_topic: /cmd_vel}"),
            5,
            "all robots would share",
        ),
        (
            DRIVE.replace("unicycle", "external, base: {scan_topic: my scan}"),
            5,
            "no ROS topic name",
        ),
        ("robots: 4\ndimensions: 3\nmotion: {model: unicycle}", 3, "drives in the plane"),
        ("robots: 1", 1, "at least 2"),
        ("robots: 2000000", 1, "at most 1,000,000"),
        ("robots: 100000\ntopology: {kind: complete}", 2, "9,999,900,000 arcs"),
        ("robots: 3\nrounds: 1e12", 2, "at most 100,000,000"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(tmp_path, text, line, words):
    path = tmp_path / "fleet.yaml"
    path.write_text(text)
    message = refusal(path)
    assert message.startswith(f"{path}:{line}: ") and words in message


def test_separate_groups_are_named():
    edges = [["a", "b"], ["b", "c"], ["c", "a"], ["d", "e"], ["e", "d"], ["a", "d"]]
    message = refusal({"robots": robots_at(*range(5)), "topology": {"edges": edges}})
    assert "'d', 'e' are cut off from 'a', 'b', 'c'" in message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"channel": {"noise_std": 0.1}}, "kind: laplacian, decay: true"),
        ({"channel": {"fading": "rayleigh", "high": 3}}, "channel.high has no effect"),
        (
            {"robots": [r | {"sigma": 0.1} for r in robots_at(0, 1)], "protocol": {"kind": "tdma"}},
            "own sigma",
        ),
        ({"protocol": {"kind": "laplacian", "epsilon": 1}}, "may diverge"),
    ],
)
def test_doubtful_input_warns(keys, words):
    with pytest.warns(UserWarning, match=words):
        load_scenario({"robots": 4, **keys})


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_scenarios_load_without_warnings(name):
    assert load_scenario(name).warnings == ()


def test_a_networkx_graph_is_a_topology_by_name_or_by_index():
    named = nx.DiGraph([("a", "b", {"gain": 2}), ("b", "c"), ("c", "a")])
    arcs = load_scenario({"robots": robots_at(0, 1, 2), "topology": named}).edges
    np.testing.assert_equal(
        arcs.dense(arcs.fixed_gains), [[0, 0, np.nan], [2, 0, 0], [0, np.nan, 0]]
    )
    assert len(load_scenario("ring", {"topology": nx.path_graph(6)}).edges) == 10
    assert "4 nodes, for 3 robots" in refusal({"robots": 3, "topology": nx.path_graph(4)})


def test_a_loaded_scenario_can_be_loaded_again_with_changes():
    first = load_scenario({"robots": 4, "topology": nx.star_graph(3), "seed": 3})
    second = load_scenario(first, {"protocol.sigma": 0.1})
    assert (len(second.edges), second.seed, second.protocol.sigma) == (6, 3, 0.1)
