import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.radio import trial
from consensus_ros import load_scenario, run, simulate, sweep, verify
from consensus_ros.model.arrays import spread
from support import read_csv, refusal, robots_at, trajectory

SMALL = {"robots": 3, "start_size": 3, "radio": {}, "rounds": 20}
STREAMS = {"transmit": "ipc://run/{name}.tx", "receive": "ipc://run/{name}.rx"}


@pytest.mark.parametrize(("snr_db", "most"), [(20, 0.03), (10, 0.05)])
def test_six_robots_settle_and_come_to_rest(snr_db, most):
    _, settled, drift, diverged = trial({"radio.snr_db": snr_db, "rounds": 350}, seed=1)
    assert settled < most and drift < 0.01 and not diverged


def test_without_the_dead_band_the_swarm_wanders():
    assert trial({"radio.dead_band": 0, "rounds": 350}, seed=1)[2] > 0.03


def test_the_record_has_the_effective_gains_and_the_report_the_rest(cli, tmp_path):
    changes = ["--set=topology.kind=ring", "--set=rounds=60", "--set=channel.fading=ideal"]
    status, out, _ = cli("simulate", "radio", *changes, "--out", tmp_path, "--report")
    assert (
        status == 0
        and "radio error" in out
        and "radio error" in (tmp_path / "report.html").read_text()
    )
    record = simulate(tmp_path / "scenario.yaml", tmp_path / "again")
    gains = np.array(list(record.gains()))
    assert 0.9 < gains.max() < 1.1 and not gains[:, 0, 2:5].any()
    assert 0.2 < gains.any(axis=2).mean() < 0.5, "a robot listens in half of the windows"
    late = [r.transmission for r in record.rounds()][30:]
    errors = [abs(t.noise[:, -1]).max() / t.heard[:, -1].max() for t in late if t.heard.any()]
    assert 0 < np.median(errors) < 0.2


def test_path_loss_can_take_a_robot_below_the_noise():
    keys = SMALL | {
        "robots": robots_at([0, 0], [1, 0], [60, 0]),
        "channel": {"path_loss_exponent": 4},
    }
    states = trajectory(**keys)[0]
    assert (states[:, 2] == [60, 0]).all() and states[-1, 0, 0] != 0


def test_a_sweep_gives_the_simulators_trial(tmp_path):
    sweep(SMALL, tmp_path / "rows.csv", trials=2, workers=1)
    row = read_csv(tmp_path / "rows.csv")[1]
    assert float(row["spread"]) == spread(trajectory(**SMALL, seed=1)[0][-1])


@pytest.mark.ros
def test_on_ros_the_channel_node_passes_the_same_samples(tmp_path):
    record = run(SMALL, tmp_path, processes="single")
    assert_array_equal(record.states(), trajectory(**SMALL)[0])
    assert verify(record).ok


def test_robots_that_drive_form_up_over_the_link(tmp_path):
    keys = {"motion": {"model": "unicycle"}, "formation": {}, "tolerance": 0.05, "rounds": 100}
    record = simulate(SMALL | keys | {"start_size": 1.5}, tmp_path)
    assert record.outcome == "converged" and verify(record).ok
    assert_allclose(np.ptp(record.states()[-1] - record.offsets, axis=0), 0, atol=0.05)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"protocol": {"kind": "flocking"}}, "more slots"),
        ({"protocol": {"kind": "laplacian"}}, "gains of a known size"),
        ({"radio": {"max_offset": 6000}}, "no room to guard"),
        ({"radio": {"span": 0.1}}, "beyond radio.span"),
        ({"radio": {"transmit": "ipc://a"}}, "go together"),
        ({"radio": STREAMS | {"receive": "a.rx"}}, "ZeroMQ addresses"),
        ({"radio": STREAMS, "faults": [{"robot": "robot0"}]}, "share no rounds"),
    ],
)
def test_what_the_link_cannot_carry_is_refused(keys, words):
    assert words in refusal(SMALL | keys)


@pytest.mark.parametrize(("start", "words"), [(simulate, "real streams"), (run, "--robot NAME")])
def test_real_streams_need_a_run_for_each_robot(tmp_path, start, words):
    with pytest.raises(ValueError, match=words):
        start(load_scenario(SMALL | {"radio": STREAMS}), tmp_path)
