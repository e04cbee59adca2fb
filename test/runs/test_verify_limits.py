"""Records that lie just either side of what `verify` accepts."""

import json

import numpy as np
import pytest
import yaml

from consensus_ros import Record, simulate, verify
from consensus_ros.protocol.events import Outcome, Poses, Snapshot, Transmission
from consensus_ros.runs import blocks
from consensus_ros.runs.recorder import Recorder
from consensus_ros.runs.verification.findings import Mismatch
from consensus_ros.runs.verification.outcome import OutcomeCheck
from consensus_ros.runs.verification.rounds import RoundCheck
from consensus_ros.simulation.single import simulate_events
from support import robots_at, swarm_of

pytestmark = pytest.mark.filterwarnings("ignore:.*may diverge")
ABSENT = [np.nan, np.nan]
SHORT = {"robots": 4, "rounds": 4}
UNICYCLES = {"motion": {"model": "unicycle"}}
IN_LINE = UNICYCLES | {"formation": {"shape": "line"}, "tolerance": 0.25}
NOISY_BASES = {"motion": {"model": "unicycle", "pose_noise": 0.005}}
NOISY = IN_LINE | NOISY_BASES
LED = {"robots": robots_at([0, 0], [0, 1]), "leaders": ["a"]}
ROUTE = LED | {"route": {"waypoints": [[1, 1], [2, 0]]}, "tolerance": 0.25}
TWO_LEADERS = {"robots": robots_at([0, 0], [2, 0], [1, 1]), "leaders": ["a", "b"], "tolerance": 0.1}
IN_RANGE = {"robots": robots_at([0, 0], [0.5, 0]), "topology": {"kind": "range", "range": 1}}
POST = UNICYCLES | {
    "robots": robots_at([0, 0], [1, 0]),
    "obstacles": [{"position": [0, 2], "radius": 0.2}],
}


def apart(distance, x=0):
    return [[x, 0], [x + distance, 0]]


@pytest.fixture
def accepts(tmp_path_factory):
    """Whether an outcome may be claimed for these last positions less offsets."""

    def check(outcome, centres, keys, round_=10, source="simulate", truth=None, **result):
        swarm = swarm_of(**{"robots": len(centres), "rounds": 10} | keys)
        folder, count = tmp_path_factory.mktemp("claim"), len(centres)
        positions = swarm.offsets + centres
        first = Snapshot(0, -1.0, np.zeros(2), swarm.starts, swarm.starts, swarm.offsets)
        last = Snapshot(round_, 0.0, np.zeros(2), positions, positions, swarm.offsets)
        in_last_round = np.nan_to_num(positions, nan=9.0)
        at_rest = in_last_round if truth is None else swarm.offsets + truth
        with Recorder(folder, swarm, source) as recorder:
            recorder.write(first)
            for time, poses in enumerate([in_last_round, at_rest]):
                times = np.full(count, time)
                recorder.write(Poses(np.column_stack([times, range(count), poses, 0 * times])))
            recorder.write(last)
        record = Record(folder)
        record.outcome, record.promised_rounds = Outcome(outcome), round_
        record.smallest_gap = result.get("gap")
        try:
            OutcomeCheck(record, swarm, last, result.get("refused")).check()
        except Mismatch:
            return False
        return True

    return check


@pytest.mark.parametrize(
    ("outcome", "keys", "deserved", "undeserved"),
    [
        ("converged", {"tolerance": 0.25}, apart(0.25), apart(0.251)),
        ("missed", {"tolerance": 0.25}, apart(0.251), apart(0.25)),
        ("stuck", IN_LINE, apart(0.26), apart(0.24)),
        ("gathered", UNICYCLES, apart(0.37), apart(0.38)),
        ("gathered", NOISY_BASES, apart(0.385), apart(0.395)),
        ("converged", TWO_LEADERS, [*apart(2), [1, 0.09]], [*apart(2), [1, 0.11]]),
        ("converged", TWO_LEADERS, [[0, 0], ABSENT, [0.09, 0]], [[0, 0], ABSENT, [1, 0]]),
        ("arrived", ROUTE, apart(0, x=1.75), apart(0, x=1.74)),
        ("arrived", ROUTE, apart(0.25, x=2), apart(0.26, x=2)),
        ("arrived", ROUTE | UNICYCLES, apart(0.37, x=2), apart(0.38, x=2)),
        ("completed", IN_RANGE, apart(1), apart(1.01)),
        ("partial", IN_RANGE, apart(1.01), apart(1)),
        ("completed", LED | {"robots": robots_at([0, 0], [0, 1], [1, 1])},
         [*apart(1), ABSENT], [ABSENT, *apart(1)]),
        ("completed", {"topology": {"kind": "line"}},
         [*apart(1), ABSENT], [[0, 0], ABSENT, [1, 0]]),
        ("partial", UNICYCLES, [*apart(1), ABSENT], [*apart(1), [2, 0]]),
        ("partial", {"faults": [{"robot": "robot2"}]},
         [[0, 0], ABSENT, ABSENT], [*apart(1), ABSENT]),
    ],
)  # fmt: skip
def test_an_outcome_is_accepted_up_to_its_limit(accepts, outcome, keys, deserved, undeserved):
    assert accepts(outcome, deserved, keys) and not accepts(outcome, undeserved, keys)


def test_only_robots_with_a_route_arrive_and_they_do_not_merely_converge(accepts):
    assert not accepts("arrived", apart(0), LED | {"tolerance": 0.25})
    assert not accepts("converged", apart(0, x=2), ROUTE)


@pytest.mark.parametrize(("outcome", "keys"), [("completed", {}), ("missed", {"tolerance": 0.1})])
def test_running_out_of_rounds_takes_exactly_all_of_them(accepts, outcome, keys):
    assert [accepts(outcome, apart(1), keys, k) for k in (9, 10, 11)] == [False, True, False]


def test_noisy_robots_and_followers_may_fail_within_the_tolerance(accepts):
    assert accepts("stuck", apart(0.249), NOISY) and accepts("missed", apart(0), ROUTE)
    assert accepts("missed", apart(0.2), NOISY, round_=5)
    assert not accepts("missed", apart(0.3), NOISY, round_=5)


def test_noisy_robots_converge_only_if_their_last_true_poses_do(accepts):
    assert accepts("converged", apart(0), NOISY, truth=apart(0.24))
    assert not accepts("converged", apart(0), NOISY, truth=apart(0.26))
    travelling = ROUTE | NOISY
    assert accepts("arrived", apart(0, x=2), travelling, truth=apart(0.24, x=2))
    assert not accepts("arrived", apart(0, x=2), travelling, truth=apart(0.26, x=2))


@pytest.mark.parametrize("gap", [-0.001, 0.001])
def test_any_overlap_makes_a_collision_and_nothing_else_does(accepts, gap):
    for evidence in (
        {"source": "ros", "gap": gap},
        {"truth": apart(0.2 + gap)},
        {"truth": [[0, 1.7 - gap], [1, 0]]},
    ):
        assert accepts("collided", apart(1), POST, **evidence) == (gap < 0)
        assert accepts("completed", apart(1), POST, **evidence) == (gap > 0)
    assert not accepts("completed", apart(1), POST, gap=0.5), "the poses give another gap"


def test_divergence_needs_a_result_out_of_reach_where_the_rule_is_known(accepts):
    verdicts = [accepts("diverged", apart(1), {}, refused=size) for size in (9.9, 10.1, None)]
    assert verdicts == [False, True, True]


def test_only_on_ros_may_a_swarm_that_was_last_seen_whole_end_as_partial(accepts):
    assert accepts("partial", apart(1), {}, source="ros") and not accepts("partial", apart(1), {})


def forge(folder, keys, change=lambda event: event, source="simulate", claimed=None):
    """Run `keys`, and record the changed events under a scenario with the `claimed` changes."""
    with Recorder(folder, swarm_of(**keys | (claimed or {})), source) as recorder:
        for event in simulate_events(swarm_of(**keys)):
            recorder.write(change(event))
    return verify(folder)


def changing(kind, round_, field, index, amount):
    def change(event):
        if not isinstance(event, kind) or event.round != round_:
            return event
        values = getattr(event, field).copy()
        values[index] += amount
        return event._replace(**{field: values})

    return change


@pytest.mark.parametrize("size", [1e-3, 1e3])
@pytest.mark.parametrize("channel", [{}, {"noise_std": 1e-4}, {"low": 1e3, "high": 2e3}])
@pytest.mark.parametrize(
    ("kind", "field", "column", "words"),
    [
        (Snapshot, "states", 0, "its state"),
        (Snapshot, "setpoints", 1, "its setpoint"),
        (Transmission, "heard", 0, "its sum Y is"),
    ],
)
def test_a_tiny_change_is_found_at_any_scale(tmp_path, size, channel, kind, field, column, words):
    keys = SHORT | {"start_size": size, "channel": channel}
    amount = 1e-10 * size * (channel.get("high", 1) if field == "heard" else 1)
    change = changing(kind, 4 if kind is Snapshot else 3, field, (2, column), amount)
    assert f"robot 'robot2': {words}" in forge(tmp_path, keys, change).failure


@pytest.mark.parametrize("column", [0, 1, 2])
@pytest.mark.parametrize("channel", [{}, {"noise_std": 0.01}])
def test_each_number_that_a_robot_heard_is_compared(tmp_path, channel, column):
    change = changing(Transmission, 2, "heard", (1, column), 1e-9)
    failure = forge(tmp_path, SHORT | {"channel": channel}, change).failure
    assert "round 2, robot 'robot1': its sum" in failure


@pytest.mark.parametrize("faults", [[], [{"robot": "robot0", "from": 1}]])
def test_small_errors_add_up_across_blocks_and_absences(tmp_path, monkeypatch, faults):
    from consensus_ros.model.rules.superposition import RULE

    honest = RULE.update
    monkeypatch.setattr(RULE, "update", lambda *arguments: honest(*arguments) + 1e-12)
    monkeypatch.setattr(blocks, "_MOST_ROUNDS_PER_BLOCK", 1)
    result = forge(tmp_path, {"robots": 6, "rounds": 20, "faults": faults})
    assert "its trajectory" in result.failure


@pytest.mark.parametrize("protocol", [{"decay": True}, {"kind": "tdma"}])
def test_a_true_record_verifies_in_several_blocks(tmp_path, monkeypatch, protocol):
    monkeypatch.setattr(blocks, "_MOST_ROUNDS_PER_BLOCK", 3)
    result = forge(tmp_path, {"robots": 4, "rounds": 8, "protocol": protocol})
    assert result.ok and (result.rounds, result.sums, result.setpoints) == (8, 32, 32)


@pytest.mark.parametrize("source", ["simulate", "ros"])
def test_only_on_ros_may_a_single_setpoint_be_missing(tmp_path, source):
    result = forge(tmp_path, SHORT, changing(Snapshot, 2, "setpoints", 1, np.nan), source)
    assert result.ok == (source == "ros")


@pytest.mark.parametrize("source", ["simulate", "ros"])
def test_only_on_ros_may_an_ideal_robot_be_absent_unplanned(tmp_path, source):
    keys = SHORT | {"faults": [{"robot": "robot1", "from": 1, "until": 3}]}
    assert forge(tmp_path / "a", keys, source=source, claimed={"faults": []}).ok == (
        source == "ros"
    )
    assert "faults" in forge(tmp_path / "b", SHORT, source=source, claimed=keys).failure


@pytest.mark.parametrize(
    ("keys", "header", "words"),
    [
        (POST, {"obstacles": []}, "obstacles"),
        (POST, {"radius": 0.05}, "motion"),
        (ROUTE, {"route": [[1, 1], [0, 0]]}, "route"),
    ],
)
def test_a_header_cannot_change_the_task(tmp_path, keys, header, words):
    path = simulate(keys | {"rounds": 2}, tmp_path).folder / "run.json"
    assert verify(tmp_path).ok
    path.write_text(json.dumps(json.loads(path.read_text()) | header))
    assert f"differ in the {words}" in verify(tmp_path).failure


@pytest.mark.parametrize("source", ["simulate", "ros"])
def test_only_on_ros_may_the_shape_change_unplanned(tmp_path, source):
    formation = {"shape": "grid", "changes": [{"at": 1, "shape": "line"}]}
    keys = SHORT | {"formation": formation, "rate_hz": 1, "rounds": 2}
    claimed = {"formation": {"shape": "grid"}}
    assert forge(tmp_path / "planned", keys, source=source).ok
    assert forge(tmp_path / "unplanned", keys, source=source, claimed=claimed).ok == (
        source == "ros"
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"channel": {"noise_std": 0.01}},
        {"channel": {"noise_std": 0.01, "half_duplex": True}},
        {"leaders": ["robot0"], "protocol": {"kind": "flocking"}},
        {"leaders": ["robot0", "robot4"], "protocol": {"kind": "flocking"},
         "topology": {"kind": "line"}, "faults": [{"robot": "robot1", "from": 2, "until": 4}]},
        {"leaders": ["robot0"], "protocol": {"kind": "flocking"},
         "topology": {"kind": "line"}, "faults": [{"robot": "robot1", "from": 2, "until": 4}]},
    ],
)  # fmt: skip
def test_a_true_record_with_an_absence_verifies(tmp_path, keys):
    faults = [{"robot": "robot0", "from": 2, "until": 4}]
    assert forge(tmp_path, {"robots": 5, "rounds": 6, "faults": faults} | keys).ok


def test_no_trajectory_is_vouched_for_when_robots_drive(tmp_path):
    result = forge(tmp_path, POST | {"rounds": 2})
    assert result.ok and result.trajectory_deviation is None and result.note is None


def test_sigma_is_compared_even_if_the_fading_model_is_not_imported(tmp_path):
    path = simulate(SHORT, tmp_path).folder / "scenario.yaml"
    keys = yaml.safe_load(path.read_text()) | {"channel": {"fading": "not_imported:fading"}}
    path.write_text(yaml.dump(keys))
    assert verify(tmp_path).ok
    path.write_text(yaml.dump(keys | {"protocol": {"sigma": 0.4}}))
    assert "σ or ε" in verify(tmp_path).failure


def test_a_users_matrix_is_not_held_against_a_noisy_record(tmp_path):
    record = simulate(SHORT | {"channel": {"noise_std": 0.01}}, tmp_path)
    rounds = RoundCheck(record, None, lambda gains, steps: np.eye(4))
    rounds.check(next(record.blocks()))
    assert rounds.sums == 16 and not rounds.checks_setpoints
