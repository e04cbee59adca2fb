import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.radio import CHEAP, CONVOY, convoy, finishes_over_an_objection, trial
from consensus_ros import load_scenario, run, simulate, sweep, verify
from consensus_ros.model.arrays import spread
from consensus_ros.radio import front_ends, transceiver
from consensus_ros.simulation.lockstep import Lockstep
from support import read_csv, refusal, robots_at, swarm_of, trajectory

SMALL = {"robots": 3, "start_size": 3, "radio": {}, "rounds": 20}
STREAMS = {"transmit": "ipc://run/{name}.tx", "receive": "ipc://run/{name}.rx"}


@pytest.mark.parametrize(("changes", "most"), [({"radio.snr_db": 10}, 0.005), (CHEAP, 0.02)])
def test_six_robots_settle_and_come_to_rest(changes, most):
    _, settled, drift, outcome = trial(changes | {"rounds": 300}, seed=1)
    assert settled < most and drift < 0.001 and outcome == "completed"


@pytest.mark.parametrize("dimensions", [1, 3])
def test_cheap_radios_carry_one_coordinate_or_three(dimensions):
    states, _, ending = trajectory(
        **SMALL | {"dimensions": dimensions, "rounds": 150, "radio": {"air": "cheap"}}
    )
    assert spread(states[-1]) < 0.02 and ending.outcome == "completed"


@pytest.mark.parametrize(("gain", "outcome"), [(0.1, "completed"), (0.002, "failed")])
@pytest.mark.slow
def test_two_groups_with_weak_links_between_them_meet_or_fail(tmp_path, gain, outcome):
    pairs = [(a, b) for a in "abcdef" for b in "abcdef" if a != b]
    edges = [[a, b, 1 if (a < "d") == (b < "d") else gain] for a, b in pairs]
    robots = robots_at(*([x, y] for x in (0, 3) for y in (0, 0.5, 1)))
    keys = {"robots": robots, "topology": {"edges": edges}, "radio": {}, "rounds": 200}
    record = simulate(keys, tmp_path)
    assert record.outcome == outcome and verify(record).ok
    assert (spread(record.states()[-1]) < 0.01) == (outcome == "completed")


def test_a_leader_that_hears_nobody_still_leads_and_finishes():
    edges = [["a", "b"], ["b", "c"], ["c", "b"]]
    keys = {"robots": robots_at([0, 0], [0.1, 0], [0, 0.1]), "topology": {"edges": edges}}
    keys |= {"leaders": ["a"], "route": {"waypoints": [[0.3, 0]]}, "rate_hz": 10, "rounds": 400}
    states, _, ending = trajectory(**keys, radio={})
    assert ending.outcome == "arrived" and len(states) < 400
    assert_allclose(states[-1], [[0.3, 0]] * 3, atol=0.05)


def test_robots_that_hardly_move_are_not_done_while_they_are_apart():
    keys = SMALL | {"protocol": {"sigma": 1e-4}, "tolerance": 0.1, "rounds": 250}
    states, _, ending = trajectory(**keys)
    assert ending.outcome == "missed" and len(states) == 251


@pytest.mark.parametrize("kind", ["complete", "ring"])
def test_robots_find_out_that_all_are_done_but_not_while_one_objects(tmp_path, kind):
    keys = SMALL | {"robots": 4, "tolerance": 0.02, "rounds": 1000, "topology": {"kind": kind}}
    record = simulate(keys, tmp_path)
    spreads = np.array(list(map(spread, record.states())))
    assert record.outcome == "converged" and verify(record).ok and spreads[-1] < 0.02
    assert (spreads > 0.02).sum() + 40 < len(spreads) < 500
    changes = {"robots": 4, "topology.kind": kind}
    assert not finishes_over_an_objection(changes, seed=0, windows=len(spreads) + 50)


def test_robots_that_wrongly_take_themselves_for_done_do_not_succeed(monkeypatch, tmp_path):
    monkeypatch.setattr(transceiver.DoneCounter, "start_over", lambda _: None)
    keys = SMALL | {"tolerance": 0.01, "rounds": 1000, "protocol": {"sigma": 0.01}}
    record = simulate(keys, tmp_path)
    assert record.outcome == "missed" and "took themselves for done" in record.reason
    assert verify(record).ok


@pytest.mark.parametrize(
    ("faults", "snr_db", "words"),
    [
        ({"full_scale": 0.3}, 20, "clipped"),
        ({}, -35, "only noise"),
        ({"offset": 60e3}, 20, "carrier offset"),
    ],
)
def test_what_the_link_cannot_master_fails_with_its_cause(monkeypatch, faults, snr_db, words):
    monkeypatch.setitem(front_ends.AIRS, "good_lab", front_ends.AIRS["good_lab"]._replace(**faults))
    ending = trajectory(
        **SMALL | {"robots": 2, "rounds": 60, "seed": 1, "radio": {"snr_db": snr_db}}
    )[2]
    assert ending.outcome == "failed" and words in ending.reason


def test_a_cheap_radio_out_of_range_hears_only_itself_and_stays():
    keys = {"robots": robots_at([0, 0], [60, 0]), "channel": {"path_loss_exponent": 6}}
    states, _, ending = trajectory(**keys, radio={"air": "cheap"}, rounds=100)
    assert ending.outcome == "failed" and "only itself" in ending.reason
    assert (states == states[0]).all()


@pytest.mark.parametrize(("bias", "words"), [(0.1, "left the box"), (0.003, "drifts on")])
def test_sums_that_are_biased_fail_the_run(monkeypatch, bias, words):
    demodulate = transceiver.Modem.demodulate

    def biased(modem, samples):
        heard = demodulate(modem, samples)
        if hasattr(heard, "lines"):
            heard.lines.means[:] += bias
        return heard

    monkeypatch.setattr(transceiver.Modem, "demodulate", biased)
    ending = trajectory(**SMALL | {"robots": robots_at([0, 0], [3, 3]), "rounds": 400})[2]
    assert ending.outcome == "failed" and words in ending.reason


def test_agreement_that_is_only_slow_is_no_drift():
    keys = SMALL | {"protocol": {"sigma": 0.003}, "rounds": 400}
    assert trajectory(**keys)[2].outcome == "completed"


@pytest.mark.parametrize("air", ["good_lab", "cheap"])
def test_followers_keep_their_velocity_while_they_send_and_stop_without_a_leader(air):
    keys = {
        "robots": 3,
        "start_size": 0.01,
        "protocol": {"kind": "flocking"},
        "radio": {"air": air},
    }
    keys |= {"leaders": ["robot0"], "route": {"waypoints": [[3, 0]], "speed": 0.2}}
    run, xs = Lockstep([swarm_of(**keys, faults=[{"robot": "robot0", "from": 130}])]), []
    for _ in range(170):
        run.play_round()
        xs.append(run.positions[0, 0, 1:])
    steps = np.diff(xs, axis=0)
    assert (steps[110:128] > 0).all() and steps[110:128].mean() == pytest.approx(0.02, abs=0.003)
    assert not steps[130 + 27 :].any()


@pytest.mark.slow
def test_a_convoy_of_five_keeps_its_shape():
    worst, gap, outcome = convoy({}, seed=0)
    assert worst < 0.1 and gap > 0 and outcome == "arrived"


def test_the_sample_rate_that_a_refusal_names_is_enough():
    changes = {"radio": {"max_offset": 30_000}}
    rate = int(refusal(CONVOY, changes).rpartition("radio.sample_rate to ")[2])
    assert "no room" in refusal(CONVOY, changes | {"radio.sample_rate": rate - 10_000})
    assert load_scenario(CONVOY, changes | {"radio.sample_rate": rate}).warnings == ()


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
    assert 0.9 < np.percentile(gains[gains > 0], 75) < 1.1 and not gains[:, 0, 2:5].any()
    assert 0.2 < gains.any(axis=2).mean() < 2 / 3, "a robot listens in two windows of three"
    late = [r.transmission for r in record.rounds()][30:]
    errors = [abs(t.noise[:, :-1]).max() / t.heard[:, -1].max() for t in late if t.heard.any()]
    assert 0 < np.median(errors) < 0.2


def test_path_loss_can_take_a_robot_below_the_noise():
    keys = SMALL | {
        "robots": robots_at([0, 0], [1, 0], [60, 0]),
        "channel": {"path_loss_exponent": 4},
        "rounds": 40,
    }
    states, _, ending = trajectory(**keys)
    assert (states[:, 2] == [60, 0]).all() and states[-1, 0, 0] != 0
    assert ending.outcome == "failed" and "'c' says that it hears only noise" in ending.reason


def test_a_sweep_gives_the_simulators_trial(tmp_path):
    sweep(SMALL, tmp_path / "rows.csv", trials=2, workers=1)
    row = read_csv(tmp_path / "rows.csv")[1]
    assert float(row["spread"]) == spread(trajectory(**SMALL, seed=1)[0][-1])


@pytest.mark.ros
def test_on_ros_the_channel_node_passes_the_same_samples(tmp_path):
    record = run(SMALL, tmp_path, processes="single")
    assert_array_equal(record.states(), trajectory(**SMALL)[0])
    assert verify(record).ok


@pytest.mark.slow
def test_robots_that_drive_form_up_over_the_link(tmp_path):
    keys = {"motion": {"model": "unicycle"}, "formation": {}, "tolerance": 0.05, "rounds": 100}
    record = simulate(SMALL | keys | {"start_size": 1.5}, tmp_path)
    assert record.outcome == "converged" and verify(record).ok
    assert_allclose(np.ptp(record.states()[-1] - record.offsets, axis=0), 0, atol=0.05)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio": {"duty_cycle": 0.001}}, "at least 0.0066"),
        ({"radio": {"window": 256}}, "radio.window to"),
        ({"protocol": {"kind": "laplacian"}}, "gains of a known size"),
        ({"radio": {"max_offset": 40_000}}, "raise radio.sample_rate to"),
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
