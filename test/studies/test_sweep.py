import os
import signal
import subprocess
import sys

import pytest

from consensus_ros import InputError, RunError, load_scenario, simulate, sweep
from consensus_ros.studies.workers import open_workers
from support import needs, read_csv, refusal, wait_for

GRID = {"trials": 300, "vary": {"protocol.sigma": [0.3, 0.6], "topology.kind": ["ring", "random"]}}


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "rows.csv"
    assert sweep("ring", path, workers=1, **GRID) == {"converged": 1200}
    return path


def test_a_row_can_be_rerun_alone_from_its_seed(reference, tmp_path):
    row = read_csv(reference)[1111]
    changes = {
        "protocol.sigma": float(row["protocol.sigma"]),
        "topology.kind": row["topology.kind"],
    }
    states = simulate(
        load_scenario("ring", changes | {"seed": int(row["seed"])}), tmp_path
    ).states()
    assert [float(row["x"]), float(row["y"])] == states[-1].mean(axis=0).tolist()
    assert int(row["rounds_run"]) == len(states) - 1
    assert reference.with_suffix(".png").stat().st_size > 5000


def test_rows_do_not_depend_on_the_number_of_workers(reference, tmp_path):
    sweep("ring", tmp_path / "rows.csv", workers=3, **GRID)
    assert (tmp_path / "rows.csv").read_bytes() == reference.read_bytes()


def test_a_dask_cluster_gives_the_same_rows(reference, tmp_path):
    cluster = needs("distributed").LocalCluster
    with cluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
    ) as local:
        sweep("ring", tmp_path / "rows.csv", scheduler=local.scheduler_address, **GRID)
    assert (tmp_path / "rows.csv").read_bytes() == reference.read_bytes()


@pytest.mark.parametrize("length", [0, 20, 50_000])
def test_a_table_cut_anywhere_resumes_to_the_same_rows(reference, tmp_path, length):
    (tmp_path / "rows.csv").write_bytes(reference.read_bytes()[:length])
    (tmp_path / "rows.csv.json").write_bytes(reference.with_name("rows.csv.json").read_bytes())
    sweep("ring", tmp_path / "rows.csv", workers=1, **GRID)
    assert (tmp_path / "rows.csv").read_bytes() == reference.read_bytes()


def test_ctrl_c_keeps_the_finished_rows_and_the_sweep_resumes(tmp_path):
    path = tmp_path / "rows.csv"
    command = [sys.executable, "-m", "consensus_ros", "sweep", "ring", "--trials=100000000"]
    with subprocess.Popen([*command, "--out", path], stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: path.exists() and path.stat().st_size > 1000, "the first rows")
        finally:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1] and process.returncode == 1
    before = read_csv(path)
    sweep("ring", path, trials=len(before) + 5)
    after = read_csv(path)
    assert after[:-5] == before and [int(row["trial"]) for row in after] == list(range(len(after)))


HALF_A_RESULT = """
import os, signal, sys, time
from multiprocessing.connection import Connection
from consensus_ros.cli.main import main

parent, send = os.getpid(), Connection._send
def send_only_the_length(connection, data):
    if os.getpid() == parent:
        return send(connection, data)
    send(connection, data[:4])
    {then}
    time.sleep(600)
Connection._send = send_only_the_length
sys.exit(main(["sweep", "ring", "--trials=1", "--workers=2", "--out", sys.argv[1]]))
"""


@pytest.mark.parametrize(
    ("then", "words"),
    [
        ("os.kill(parent, signal.SIGINT)", "interrupted"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "a worker died"),
    ],
    ids=["ctrl-c", "killed"],
)
def test_a_sweep_ends_although_a_worker_has_sent_half_a_result(tmp_path, then, words):
    command = [sys.executable, "-c", HALF_A_RESULT.format(then=then), tmp_path / "rows.csv"]
    # The workers share these pipes, so this returns only when they all have ended.
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    said = ended.stdout + ended.stderr
    assert ended.returncode == 1 and words in said and "Traceback" not in said


def test_an_error_in_a_worker_reaches_the_caller_after_the_results_before_it():
    with open_workers(2) as workers:
        results = workers.map(int, [("1",), ("2",), ("three",), ("4",)])
        assert [next(results), next(results)] == [1, 2]
        with pytest.raises(ValueError, match="three"):
            next(results)


def test_an_error_that_cannot_be_pickled_still_gives_its_cause():
    code = "class Own(Exception): pass\nraise Own('my cause')"
    with open_workers(2) as workers, pytest.raises(RuntimeError, match="Own: my cause"):
        list(workers.map(exec, [(code, {})]))


def test_workers_that_die_between_tasks_are_named():
    with open_workers(2) as workers:
        for pid in set(workers.map(os.getpid, [()] * 2)):
            os.kill(pid, signal.SIGKILL)
        with pytest.raises(RunError, match="a worker died"):
            list(workers.map(os.getpid, [()] * 2))


def test_another_sweeps_table_or_a_foreign_file_is_left_alone(reference, tmp_path):
    before = reference.read_bytes()
    (tmp_path / "mine.csv").write_text("precious")
    for path in (reference, tmp_path / "mine.csv"):
        with pytest.raises(InputError, match="not from this sweep"):
            sweep("ring", path, overrides={"seed": 9}, **GRID)
    assert reference.read_bytes() == before and (tmp_path / "mine.csv").read_text() == "precious"


def test_a_bad_grid_point_is_refused_before_any_trial(tmp_path):
    with pytest.raises(InputError, match="strictly between"):
        sweep("ring", tmp_path / "rows.csv", trials=1, vary={"protocol.sigma": [0.5, 1.5]})
    assert list(tmp_path.iterdir()) == []


def test_points_with_long_and_similar_labels_get_a_box_each(tmp_path, monkeypatch):
    from matplotlib.figure import Figure

    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, _: figures.append(figure))
    rings = [{"kind": "ring", "degree": degree} for degree in (2, 8)]
    sweep({"robots": 10}, tmp_path / "rows.csv", trials=2, vary={"topology": rings}, workers=1)
    assert [label.get_text()[-2] for label in figures[0].axes[0].get_yticklabels()] == ["2", "8"]


def test_a_sweep_is_not_resumed_once_its_plugin_has_been_edited(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = tmp_path / "edited_rule.py"
    source.write_text("from consensus_ros import Rule\nrule = Rule(lambda x, heard, step: x)\n")
    keys = {"robots": 3, "rounds": 2, "protocol": {"kind": "edited_rule:rule"}}
    sweep(keys, tmp_path / "rows.csv", trials=1, workers=1)
    assert sweep(keys, tmp_path / "rows.csv", trials=2, workers=1) == {"completed": 2}
    source.write_text(source.read_text().replace(": x)", ": x / 2)"))
    with pytest.raises(InputError, match="not from this sweep"):
        sweep(keys, tmp_path / "rows.csv", trials=3, workers=1)


def test_a_seed_that_simulate_refuses_as_disconnected_is_marked_so(tmp_path):
    keys = {
        "robots": 5,
        "topology": {"kind": "range", "range": 3.2},
        "tolerance": 0.1,
        "rounds": 99,
    }
    outcomes = sweep(keys | {"seed": 2}, tmp_path / "rows.csv", trials=20, workers=1)
    assert outcomes["disconnected"] > 0 and outcomes["converged"] > 0
    for row in read_csv(tmp_path / "rows.csv"):
        if row["outcome"] == "disconnected":
            assert "raise topology.range" in refusal(keys | {"seed": int(row["seed"])})
        else:
            load_scenario(keys | {"seed": int(row["seed"])})


def test_a_varied_value_is_no_formula_in_a_spreadsheet_and_still_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=1+1.csv").write_text("name,x,y\na,0,0\nb,1,1")
    grid = {"vary": {"robots.file": ["=1+1.csv"]}, "workers": 1}
    for trials in (1, 2):
        sweep({"robots": {"file": "none"}}, "rows.csv", trials=trials, **grid)
    assert [row["robots.file"] for row in read_csv("rows.csv")] == ["'=1+1.csv"] * 2
