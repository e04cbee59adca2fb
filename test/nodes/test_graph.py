"""Ideal robots on real rclpy and DDS, with nodes started by hand."""

import math
import signal

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from consensus_ros import Record, verify
from support import WORKED_STATES, needs_ros, recorded_states, trajectory, worked_case
from support.timing import PATIENT

needs_ros()
from geometry_msgs.msg import PoseStamped  # noqa: E402
from rclpy.serialization import deserialize_message, serialize_message  # noqa: E402
from std_msgs.msg import Float64MultiArray, MultiArrayDimension  # noqa: E402
from visualization_msgs.msg import MarkerArray  # noqa: E402

from consensus_ros.nodes.plumbing.topics import from_cdr, to_cdr  # noqa: E402

pytestmark = pytest.mark.ros
ENDLESS = {"robots": 3, "rounds": 1_000_000, "rate_hz": 20, "protocol": {"sigma": 0.01}}
NAMES = ["robot0", "robot1", "robot2"]


@pytest.mark.parametrize("label", ["", "shape 7", "shape 12", "shape 123456"])
def test_packed_bytes_are_what_rclpy_serialises(label):
    message = Float64MultiArray(data=[1.5, -2.0, 1e-300])
    if label:
        message.layout.dim = [MultiArrayDimension(label=label, size=3, stride=3)]
    assert deserialize_message(to_cdr(message.data, label), Float64MultiArray) == message
    assert from_cdr(serialize_message(message)) == ((1.5, -2.0, 1e-300), label)


def test_a_layout_of_someone_elses_is_read_too():
    message = Float64MultiArray(data=[1.5, -2.0])
    message.layout.dim = [MultiArrayDimension(label=label, size=2) for label in ("rows", "radio")]
    assert from_cdr(serialize_message(message)) == ((1.5, -2.0), "rows")


@pytest.mark.parametrize("last", ["robot", "controller", "channel"])
def test_separate_nodes_start_in_any_order_and_give_the_worked_case(lab, last):
    lab.write(**worked_case(rounds=10), timing=PATIENT)
    starters = {
        "robot": lambda: lab.node_alone("robot", "a", position="[0]"),
        "controller": lambda: lab.node_alone("controller", "a", sigma=0.5),
        "channel": lambda: lab.node_alone("channel", scenario=lab.scenario, out=lab.record),
    }
    lab.robots("bcd")
    started = {name: start() for name, start in starters.items() if name != last}
    lab.until(lambda: len(lab.node.get_node_names()) == 9, "all nodes but the last")
    lab.idle(0.5)
    assert len(recorded_states(lab.record)) == 0
    started[last] = starters[last]()
    assert lab.ended(started.pop("channel")) == 0
    assert_allclose(Record(lab.record).states()[:3, :, 0], WORKED_STATES, atol=1e-15)
    assert_array_equal(Record(lab.record).states(), trajectory(**worked_case(rounds=10))[0])
    for process in started.values():
        process.send_signal(signal.SIGINT)
        assert lab.ended(process) == 0
    assert "Traceback" not in lab.log


@pytest.mark.parametrize(
    ("executable", "parameters", "words"),
    [
        ("controller", {"sigma": 1}, "sigma is 1; it must lie strictly between 0 and 1"),
        ("channel", {"sigma": 1}, "sigma is 1; it must lie strictly between 0 and 1"),
        ("robot", {"position": "here"}, "give finite coordinates"),
        ("robot", {"scenario": "ring"}, "add `-r __ns:=/NAME` with one of 'alpha'"),
    ],
)
def test_a_bad_parameter_is_refused_in_one_line(lab, executable, parameters, words):
    assert lab.ended(lab.node_alone(executable, **parameters)) == 2
    assert words in lab.log and "Traceback" not in lab.log


def test_a_controller_hears_only_its_own_robot_and_tools_see_poses_and_markers(lab):
    lab.write(**ENDLESS, timing=PATIENT)
    poses, markers = lab.collect(PoseStamped, "/robot1/pose"), lab.collect(MarkerArray, "/markers")
    lab.channel("--robots", *NAMES)
    lab.until(lambda: poses and markers, "a pose and markers")

    def subscribed(name):
        return {
            t for t, _ in lab.node.get_subscriber_names_and_types_by_node("controller", f"/{name}")
        }

    for name in NAMES:
        lab.until(
            lambda n=name: ("controller", f"/{n}") in lab.node.get_node_names_and_namespaces(), name
        )
        lab.until(lambda n=name: len(subscribed(n)) >= 2, "its subscriptions")
        assert subscribed(name) == {f"/{name}/state", f"/{name}/superposition"}
    lab.rounds_pass(3)
    position = poses[0].pose.position
    assert [position.x, position.y] in recorded_states(lab.record)[:, 1].tolist()
    shown = {marker.ns: len(marker.points) for marker in markers[0].markers}
    assert (shown["robots"], shown["links"], "setpoints" in shown) == (3, 12, True)


def test_garbage_on_every_topic_is_dropped_and_counted(lab):
    lab.write(**ENDLESS, timing=PATIENT)
    diagnostics, heard = lab.diagnostics(), lab.collect(Float64MultiArray, "/robot0/state")
    channel = lab.channel("--robots", *NAMES)
    lab.until(lambda: heard and heard[-1].data[2] > 3, "a few rounds")
    real = list(heard[-1].data)
    run, next_round = real[1], real[2] + 1
    garbage = {
        "/robot0/state": [
            [],
            [*real[:-1], math.nan],
            [real[0], 5, *real[2:]],
            real,
            [2, run, 0, *real[3:]],
        ],
        "/robot0/superposition": [
            [1],
            [3, run, next_round, 1, 1, math.nan, 0],
            [3, 5, 9, 1, 1, 0, 0],
        ],
        "/robot0/setpoint": [
            [4] * 40,
            [4, run, next_round, 1, 0.5, math.inf, 0],
            [4, 5, 9, 1, 0.5, 0, 0],
        ],
        "/beacon": [[1] + [math.nan] * 9],
    }
    for topic, messages in garbage.items():
        publisher = lab.node.create_publisher(Float64MultiArray, topic, 10)
        for data in messages:
            message = Float64MultiArray(data=[float(value) for value in data])
            lab.node.create_timer(0.1, lambda p=publisher, m=message: p.publish(m))
    wanted = {f"dropped {reason}" for reason in ("malformed", "non-finite", "foreign run")}

    def counted(node):
        return {pair.key for pair in diagnostics[node].values} if node in diagnostics else set()

    for node in ("/channel", "/robot0/controller", "/robot0/robot"):
        lab.until(lambda n=node: wanted <= counted(n), f"the counts of {node}")
    lab.until(lambda: "dropped stale" in counted("/channel"), "stale states to be counted")
    lab.rounds_pass(10)
    channel.send_signal(signal.SIGINT)
    assert lab.ended(channel) == 0
    states = Record(lab.record).states()
    assert_array_equal(states, trajectory(**ENDLESS | {"rounds": len(states) - 1})[0])


@pytest.mark.usefixtures("simulated_time")
def test_a_killed_robot_is_named_and_rejoins_and_a_killed_channel_loses_nothing(lab):
    lab.write(**ENDLESS, timing={"round_timeout": 2})
    diagnostics, channel = lab.diagnostics(), lab.channel()
    lab.robots(NAMES[:2])
    victim = lab.robots(NAMES[2:])
    lab.rounds_pass(5)
    victim.kill()
    lab.logged("goes on without 'robot2'")
    lab.until(
        lambda: "robot2" in diagnostics and "missing" in diagnostics["robot2"].message,
        "diagnostics",
    )
    lab.robots(NAMES[2:])
    lab.logged("'robot2' rejoined")
    lab.rounds_pass(5)
    channel.kill()
    lab.ended(channel)
    first = Record(lab.record).states()
    assert verify(lab.record).ok and np.isnan(first[:, 2]).any() and not np.isnan(first[-1]).any()

    before = (lab.record / "rounds.bin").read_bytes()
    assert lab.ended(lab.channel()) == 2
    lab.channel(out=lab.folder / "second")
    lab.rounds_pass(5, lab.folder / "second")
    assert verify(lab.folder / "second").ok and (lab.record / "rounds.bin").read_bytes() == before
    assert_allclose(Record(lab.folder / "second").states()[0], first[-1], atol=0.1)
