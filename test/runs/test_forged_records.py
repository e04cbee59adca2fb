"""Records that claim more than they hold."""

import json
import shutil
import sys

import numpy as np
import pytest
import yaml

from consensus_ros import Record, export, load_scenario, report, simulate, verify
from consensus_ros.protocol.events import Ending, Outcome, Poses, Snapshot
from consensus_ros.runs.recorder import Recorder
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.single import simulate_events
from support import ROOT, read_csv, robots_at

pytestmark = pytest.mark.filterwarnings("ignore:.*may diverge")
RING = {"robots": 6, "topology": {"kind": "ring"}}
DRIVING = {"robots": 4, "start_size": 1.5, "motion": {"model": "unicycle"}}
CORRIDOR = {"model": "unicycle", "arena": {"x": [-2, 2], "y": [-0.16, 0.16]}}
SWAP = [r | {"offset": [-r["position"][0] / 2, 0]} for r in robots_at([-1, 0], [1, 0])]
ENDS = {
    "converged": RING | {"tolerance": 1e-3},
    "completed": RING | {"rounds": 20},
    "missed": RING | {"tolerance": 1e-9, "rounds": 20},
    "diverged": RING | {"protocol": {"kind": "naive"}},
    "partial": RING
    | {"tolerance": 1e-3, "faults": [{"robot": f"robot{r}", "from": 2} for r in (0, 3)]},
    "gathered": DRIVING | {"tolerance": 0.01},
    "stuck": {
        "robots": SWAP,
        "motion": CORRIDOR,
        "tolerance": 0.02,
        "timing": {"stuck_timeout": 2},
    },
}


def edit(path, **changes):
    load, dump = (json.loads, json.dumps) if path.suffix == ".json" else (yaml.safe_load, yaml.dump)
    keys = load(path.read_text())
    for key, value in changes.items():
        keys[key] = keys[key] | value if isinstance(value, dict) and key in keys else value
    path.write_text(dump(keys))


def forge(folder, keys, change, source="simulate"):
    swarm = Swarm(load_scenario(keys))
    with Recorder(folder, swarm, source) as recorder:
        for event in simulate_events(swarm):
            recorder.write(change(event))
    return verify(folder)


@pytest.mark.parametrize("truth", ENDS)
def test_no_other_outcome_can_be_claimed_for_a_run(tmp_path, truth):
    assert simulate(ENDS[truth], tmp_path).outcome == truth and verify(tmp_path).ok
    # Robots that have gathered also make no more progress.
    for claim in {*ENDS, "collided"} - {truth, "stuck" if truth == "gathered" else truth}:
        edit(tmp_path / "result.json", outcome=claim)
        words = "have a setpoint" if truth == "diverged" else f"is recorded as '{claim}'"
        assert words in verify(tmp_path).failure


def test_a_success_needs_its_quorum_and_must_name_the_absent(tmp_path):
    faults = [{"robot": f"robot{robot}"} for robot in range(3)]
    simulate({"robots": 6, "tolerance": 1e-3, "faults": faults, "quorum": 3}, tmp_path)
    assert verify(tmp_path).ok
    edit(tmp_path / "scenario.yaml", quorum=4)
    assert "too few robots are left" in verify(tmp_path).failure
    edit(tmp_path / "result.json", absent=["robot0"])
    assert "too few as absent" in verify(tmp_path).failure


def test_a_success_cannot_hide_an_overlap_or_a_true_miss(tmp_path):
    def overlap(event):
        if hasattr(event, "rows") and event.rows[0, 0] == 0.05:
            event.rows[1, 2:4] = event.rows[0, 2:4] + 0.1
        return event

    assert "smallest gap of -0.059" in forge(tmp_path / "touch", ENDS["gathered"], overlap).failure
    edit(tmp_path / "touch/result.json", smallest_gap=None)
    assert "overlapped" in verify(tmp_path / "touch").failure
    drifting = {"motion": {"model": "unicycle", "odometry_drift": 0.1, "sensing": "scan"}}
    record = simulate(DRIVING | drifting | {"formation": {}, "tolerance": 0.01}, tmp_path / "drift")
    assert record.outcome == "missed" and verify(record).ok
    edit(record.folder / "result.json", outcome="converged")
    assert "true poses" in verify(record.folder).failure


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"protocol": {"sigma": 0.51}}, "σ or ε"),
        ({"protocol": {"decay": True}}, "protocol"),
        ({"protocol": {"kind": "naive"}}, "protocol"),
        ({"topology": {"kind": "star"}}, "topology"),
        ({"channel": {"high": 9}}, "channel"),
        ({"channel": {"noise_std": 0.1}}, "channel"),
        ({"channel": {"path_loss_exponent": 2}}, "channel"),
        ({"seed": 1}, "seed"),
        ({"robots": 7}, "robots"),
        ({"start_size": 3}, "starts"),
        ({"formation": {"shape": "line"}}, "formation"),
        ({"motion": {"model": "unicycle"}}, "motion"),
        ({"faults": [{"robot": "robot2", "from": 5, "until": 6}]}, "faults"),
        ({"rounds": 5}, "only 5 rounds"),
        ({"tolerance": 1e-9}, "the tolerance is 1e-09"),
        ({"robots": "many"}, "cannot be read"),
    ],
)
def test_a_scenario_that_would_not_give_the_record_fails(tmp_path, change, words):
    edit(simulate(ENDS["converged"], tmp_path).folder / "scenario.yaml", **change)
    assert words in verify(tmp_path).failure


@pytest.mark.parametrize(("scale", "words"), [(3, "are not its states"), (np.nan, "not numbers")])
def test_poses_must_be_those_of_the_run(tmp_path, scale, words):
    def spoilt(event):
        return Poses(event.rows * [1, 1, scale, scale, 1]) if isinstance(event, Poses) else event

    assert words in forge(tmp_path, ENDS["gathered"], spoilt).failure


@pytest.mark.parametrize(
    ("file", "change"),
    [
        ("result.json", {"outcome": "stuck"}),
        ("result.json", {"outcome": "partial"}),
        ("result.json", {"outcome": "converged"}),
        ("result.json", {"absent": ["a", "c"]}),
        ("scenario.yaml", {"faults": [{"robot": "c", "from": 9}]}),
        ("scenario.yaml", {"formation": {"changes": [{"at": 2, "shape": "line"}]}}),
        ("scenario.yaml", {"route": {"waypoints": [[0.5, 0.1]]}}),
    ],
)
def test_the_record_of_a_journey_cannot_be_edited(tmp_path, file, change):
    keys = {
        "robots": robots_at([0, 0], [-1, 0], [0, 3]),
        "motion": {"model": "holonomic"},
        "leaders": ["a"],
        "route": {"waypoints": [[0.5, 0]], "speed": 0.2},
        "formation": {"changes": [{"at": 1, "shape": "line"}], "assign": "nearest"},
        "faults": [{"robot": "b", "from": 3, "until": 5}, {"robot": "c", "from": 9}],
    }
    assert simulate(keys, tmp_path).outcome == "arrived" and verify(tmp_path).ok
    edit(tmp_path / file, **change)
    assert not verify(tmp_path).ok


def test_other_noise_fails_but_another_numpy_is_only_noted(tmp_path):
    simulate(RING | {"rounds": 5, "channel": {"noise_std": 0.01}}, tmp_path)
    edit(tmp_path / "scenario.yaml", channel={"noise_std": 0.02})
    assert "channel" in verify(tmp_path).failure
    edit(tmp_path / "run.json", numpy="1.0")
    assert verify(tmp_path).ok and "another version of NumPy" in verify(tmp_path).note


@pytest.mark.parametrize("source", ["simulate", "ros"])
@pytest.mark.parametrize("kept", [0, 2])
def test_states_without_their_setpoints_prove_nothing(tmp_path, source, kept):
    def without_setpoints(event):
        if isinstance(event, Snapshot) and event.round > kept:
            return event._replace(setpoints=event.setpoints * np.nan)
        return event

    failure = forge(tmp_path, ENDS["completed"], without_setpoints, source).failure
    assert f"only {6 * kept} of its 120 steps have a setpoint" in failure


def test_errors_too_small_for_any_one_step_show_in_the_trajectory(tmp_path, monkeypatch):
    from consensus_ros.model.rules.superposition import RULE

    honest = RULE.update
    monkeypatch.setattr(RULE, "update", lambda *arguments: honest(*arguments) + 1e-12)
    assert "its trajectory is recorded as" in verify(simulate(ENDS["completed"], tmp_path)).failure


@pytest.mark.parametrize("result", [None, {"rounds": 0}, {"rounds": 0, "outcome": "converged"}])
def test_an_empty_record_does_not_verify(tmp_path, result):
    (simulate(ENDS["completed"], tmp_path).folder / "rounds.bin").write_bytes(b"")
    edit(tmp_path / "result.json", **result) if result else (tmp_path / "result.json").unlink()
    assert "nothing to compare" in verify(tmp_path).failure


def test_a_result_for_an_earlier_round_fails_and_agreement_from_the_start_does_not(tmp_path):
    edit(simulate(ENDS["converged"], tmp_path / "early").folder / "result.json", rounds=3)
    assert "after 3 rounds, and rounds.bin has" in verify(tmp_path / "early").failure
    assert verify(simulate({"robots": robots_at(1, 1), "tolerance": 0.1}, tmp_path / "agreed")).ok


def test_verify_says_how_much_it_compared(tmp_path):
    keys = ENDS["completed"] | {"faults": [{"robot": "robot0", "until": 5}]}
    result = verify(simulate(keys, tmp_path))
    assert "20 rounds verify" in str(result) and "115 sums, 115 setpoints" in str(result)


def test_an_interrupted_run_claims_nothing_of_its_last_states(tmp_path):
    def interrupted(event):
        return Ending(Outcome.INTERRUPTED, "") if isinstance(event, Ending) else event

    assert forge(tmp_path, ENDS["missed"], interrupted).ok


def test_export_says_what_a_cut_record_lacks(cli, tmp_path):
    frames = simulate(ENDS["completed"], tmp_path / "record").folder / "rounds.bin"
    assert cli("export", frames.parent, "--out", tmp_path / "whole")[::2] == (0, "")
    frames.write_bytes(frames.read_bytes()[:-1])
    status, _, err = cli("export", frames.parent, "--out", tmp_path / "cut")
    assert status == 1 and "had 20 rounds, but only the first 19 are left" in err
    assert len(read_csv(tmp_path / "cut/states.csv")) == 6 * 20
    (frames.parent / "result.json").unlink()
    assert "has no result" in cli("export", frames.parent, "--out", tmp_path / "killed")[2]


def test_opening_a_record_runs_none_of_its_code_unless_allowed(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "shared_run").mkdir()
    shutil.copy(ROOT / "docs/examples/my_radio.py", "shared_run/radio.py")
    plugins = {
        "channel.fading": "shared_run.radio:shadowing",
        "protocol.kind": "shared_run.radio:cautious",
    }
    shutil.copytree(
        simulate(load_scenario("ring", plugins), "made").folder, "shared_run", dirs_exist_ok=True
    )
    for module in ("shared_run", "shared_run.radio"):
        monkeypatch.delitem(sys.modules, module)

    result = verify("shared_run")
    assert result.ok and result.sums > 0 and result.setpoints == 0
    assert "cautious is not imported" in result.note and "shadowing is not imported" in result.note
    assert "--allow-plugins" in report("shared_run").read_text()
    export("shared_run", "csv")
    assert "shared_run" not in sys.modules
    status, out, _ = cli("verify", "shared_run", "--allow-plugins")
    assert status == 0 and "not imported" not in out and verify("shared_run").setpoints > 0


def test_a_name_in_a_record_is_no_formula_in_a_spreadsheet(tmp_path):
    record = simulate(DRIVING | {"rounds": 2}, tmp_path / "record")
    record.names = ("=1+1", "@x", "-a", "fine")
    export(record, tmp_path / "csv")
    for file, column in (("states", "robot"), ("poses", "robot"), ("gains", "sender")):
        cells = {row[column] for row in read_csv(tmp_path / f"csv/{file}.csv")}
        assert cells == {"'=1+1", "'@x", "'-a", "fine"}


def test_arrays_that_do_not_fit_each_other_are_damage(tmp_path):
    path = simulate(RING, tmp_path).folder / "swarm.npz"
    np.savez(path, **dict(np.load(path)) | {"senders": np.arange(12)})
    with pytest.raises(ValueError, match="damaged"):
        Record(tmp_path)
