"""One radio node on real DDS and ZeroMQ, with the test as its air."""

import tempfile

import numpy as np
import pytest

from consensus_ros import Record, export, verify
from consensus_ros.radio.modem import Modem
from consensus_ros.scenario.radio_link import new_link
from support import needs, needs_ros, read_csv, recorded_states, robots_at, swarm_of
from support.timing import PATIENT

needs_ros()
from support.hardware import Hardware  # noqa: E402

pytestmark = pytest.mark.ros
SIZE = 8192


class Air:
    """Plays robot `b`, which stays at (2, 0), in messages of uneven length."""

    def __init__(self, lab, **keys):
        zmq, folder = needs("zmq"), lab.held.enter_context(tempfile.TemporaryDirectory())
        radio = {end: f"ipc://{folder}/{{name}}.{end}" for end in ("transmit", "receive")}
        keys = {"robots": robots_at([0, 0], [2, 0]), "rounds": 10_000} | keys
        keys["radio"] = radio | keys.get("radio", {})
        lab.write(**{"timing": PATIENT} | keys)
        link, self._rng = new_link(swarm_of(**keys)), np.random.default_rng(0)
        context = zmq.Context()
        lab.held.callback(context.destroy, 0)
        self._out, self._in = context.socket(zmq.PUSH), context.socket(zmq.PULL)
        self._out.bind(f"ipc://{folder}/a.receive")
        self._in.connect(f"ipc://{folder}/a.transmit")
        modem = Modem(link.plan, 1, self._rng)
        self.levels, values = [0, 0], np.eye(len(link.spans))[0] / link.spans
        self.neighbour = lambda: modem.modulate(values, self.levels, begins=False, ends=False)
        self.window, self.tears, self.flows = lambda: np.zeros(SIZE), False, True
        self.sent, self.windows = [], 0
        self.diagnostics = lab.diagnostics()
        self.process = lab.robots("a", f"--radio={lab.record}")
        lab.node.create_timer(SIZE / 250e3, self._step)

    def says(self, words):
        return "/a/radio" in self.diagnostics and words in self.diagnostics["/a/radio"].message

    def _step(self):
        while self._in.poll(0):
            self.sent.append(np.frombuffer(self._in.recv(), "<c8"))
        if self.flows and len(self.sent) > self.windows:
            self.windows += 1
            noisy = self.window() + 0.01 * self._rng.standard_normal((SIZE, 2)) @ [1, 1j]
            data, cut = noisy.astype("<c8").tobytes(), 8 * int(self._rng.integers(1, SIZE))
            for message in (data[:cut], data[cut:] + b"torn" * self.tears):
                self._send(message)

    def _send(self, message):
        while self.process.poll() is None:
            if self._out.poll(100, needs("zmq").POLLOUT):
                self._out.send(message)
                return


def test_nothing_but_a_robot_moves_the_robot_and_each_fault_is_named(lab):
    air = Air(lab)
    faults = {
        "only noise": air.window,
        "NaN samples": lambda: air.neighbour() * np.nan,
        "carrier offset": lambda: air.neighbour() * np.exp(1.3j * np.arange(SIZE)),
    }
    for words, air.window in faults.items():
        lab.until(lambda words=words: air.says(words), words)
    air.window, air.tears = air.neighbour, True
    lab.until(lambda: air.says("torn messages"), "torn messages")
    assert (recorded_states(lab.record)[:, 0] == 0).all()
    air.tears = False
    lab.until(lambda: abs(recorded_states(lab.record)[-1, 0] - [2, 0]).max() < 0.03, "agreement")
    sends = np.mean([window.any() for window in air.sent])
    assert 0.25 < sends < 0.4 and len(air.sent) - air.windows <= 2


def test_a_robot_keeps_its_own_record_whose_steps_verify(lab, cli):
    air = Air(lab, rounds=30)
    air.window = air.neighbour
    assert lab.ended(air.process) == 0
    result = verify(lab.record)
    assert result.ok and result.setpoints == 30 and "gains are unknown" in result.note
    export(lab.record, lab.folder / "csv")
    rows = read_csv(lab.folder / "csv/states.csv")
    assert [row["robot"] for row in rows] == ["a"] * 31 and float(rows[-1]["x"]) > 1.9
    assert cli("report", lab.record)[0] == 0
    record = Record(lab.record)
    record.steps[0] = 0.4
    assert "its setpoint" in verify(record).failure


def test_a_robot_that_never_hears_another_does_not_succeed(lab):
    assert lab.ended(Air(lab, rounds=5).process) == 1 and Record(lab.record).outcome == "partial"


@pytest.mark.slow
def test_a_robot_goes_on_while_another_objects_and_then_ends_converged(lab):
    air = Air(lab, tolerance=0.05, radio={"duty_cycle": 0.2})
    air.window = air.neighbour
    lab.until(lambda: air.windows > 130, "longer than it takes to finish")
    assert air.process.poll() is None and not (lab.record / "result.json").exists()
    air.levels[0] = 3
    assert lab.ended(air.process) == 0 and Record(lab.record).outcome == "converged"
    assert verify(lab.record).ok and 0.1 < np.mean([window.any() for window in air.sent]) < 0.22
    assert "from 'b'" in lab.log


@pytest.mark.slow
def test_a_follower_that_loses_its_leader_ends_partial(lab):
    air = Air(lab, leaders=["b"], rate_hz=10, rounds=45)
    air.window = air.neighbour
    lab.until(lambda: air.windows > 30, "the leader to be heard")
    air.levels[1] = 11
    assert lab.ended(air.process) == 1 and "no leader" in Record(lab.record).reason


@pytest.mark.slow
@pytest.mark.parametrize(("quorum", "outcome"), [(2, "completed"), (3, "partial")])
def test_a_neighbour_that_is_never_heard_is_named_and_counts_against_the_quorum(
    lab, quorum, outcome
):
    air = Air(lab, robots=robots_at([0, 0], [2, 0], [1, 0]), rounds=20, quorum=quorum)
    air.window = air.neighbour
    assert lab.ended(air.process) == (outcome == "partial")
    assert Record(lab.record).outcome == outcome and "'c'" in Record(lab.record).reason


@pytest.mark.usefixtures("simulated_time")
def test_a_physical_robot_waits_for_its_start_and_stops_when_the_stream_stalls(lab):
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import LaserScan

    lab.clock.top_speed = 1  # The radio node times its stream in real time.
    motion = {"model": "external", "sensing": "scan"}
    air, base = Air(lab, motion=motion, timing={"rejoin_timeout": 3}), Hardware(lab, "a")
    scans = lab.node.create_publisher(LaserScan, "/a/scan", qos_profile_sensor_data)
    lab.clock.every(0.1, lambda: scans.publish(LaserScan(ranges=[9.0], range_max=5.0)))
    air.window = air.neighbour
    lab.logged("ros2 service call /a/start")
    lab.idle(1)
    assert not np.any(base.commands) and not np.any(air.sent)
    assert lab.call("/a/start").success
    lab.until(lambda: base.pose[0] > 0.2, "the robot to drive")
    air.flows, stalled_at = False, base.pose[0]
    lab.until(lambda: air.says("stalled"), "the stall to be named")
    assert lab.ended(air.process) == 1 and "no samples came" in Record(lab.record).reason
    assert base.pose[0] - stalled_at < 0.2 and not base.moving and verify(lab.record).ok
