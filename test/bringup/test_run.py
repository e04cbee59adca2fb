"""`consensus-ros run`: real processes, compared with the matrix model and with `simulate`."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from consensus_ros import RunError, export, load_scenario, run, verify
from consensus_ros.bringup.plan import MOST_ROBOTS, plan_run
from support import (
    UNBALANCED,
    closest_approach,
    read_csv,
    recorded_states,
    robots_at,
    trajectory,
    wait_for,
)
from support.timing import PATIENT

pytestmark = pytest.mark.ros
FOUR = robots_at([0, 3], [1, -1], [2, 0.5], [6, 1])
FOUR[1]["sigma"] = 0.2
ENDLESS = ["--set=robots=3", "--set=tolerance=null", "--set=rounds=1000000", "--set=rate_hz=20"]


@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize("topology", [{"kind": "ring"}, {"kind": "complete"}, UNBALANCED])
def test_logged_trajectories_equal_the_matrix_model_and_the_simulator(tmp_path, topology, varying):
    keys = {
        "robots": FOUR,
        "topology": topology,
        "channel": {"time_varying": varying},
        "rounds": 40,
    }
    record = run(keys | {"timing": PATIENT}, tmp_path, processes="per-robot")
    states, sigmas = record.states(), np.diag([0.5, 0.2, 0.5, 0.5])
    expected = [states[0]]
    for gains in record.gains():
        step = np.eye(4) - sigmas + sigmas @ (gains / gains.sum(axis=1, keepdims=True))
        expected.append(step @ expected[-1])
    assert_allclose(states, expected, rtol=0, atol=6e-12)
    assert_array_equal(states, trajectory(**keys)[0])
    assert verify(record).rounds == 40 and verify(record).ok


@pytest.mark.parametrize(
    "keys",
    [
        {"robots": 20, "dimensions": 3, "formation": {"shape": "grid"}},
        {"topology": {"kind": "range"}, "channel": {"fading": "rician", "path_loss_exponent": 2}},
        {
            "channel": {
                "fading": "nakagami",
                "correlation": 0.7,
                "outage": 0.2,
                "half_duplex": True,
                "noise_std": 0.2,
            },
            "protocol": {"kind": "laplacian", "decay": True},
        },
        {"protocol": {"kind": "naive"}},
    ],
)
def test_real_channels_on_ros_equal_the_simulator(tmp_path, keys):
    keys = {"robots": 5, "rounds": 60} | keys
    record = run(keys | {"timing": PATIENT}, tmp_path, processes="single")
    states, _, ending = trajectory(**keys)
    assert_array_equal(record.states(), states)
    assert verify(record).ok and record.outcome == ending.outcome


def test_laplacian_rule_reaches_the_exact_average_on_ros(tmp_path):
    scenario = load_scenario("exact_average", {"timing": PATIENT})
    states = run(scenario, tmp_path, processes="single").states()
    assert np.abs(states[-1] - states[0].mean(axis=0)).max() < 1e-9


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_simulated_bases_swap_places_head_on(tmp_path, model):
    one, other = robots_at([-0.4, 0], [0.4, 0])
    robots = [one | {"offset": [0.3, 0]}, other | {"offset": [-0.3, 0], "yaw": np.pi}]
    keys = {"robots": robots, "motion": {"model": model}, "tolerance": 0.05, "timing": PATIENT}
    record = run(keys, tmp_path / "record")
    assert record.outcome == "converged" and verify(record).ok
    export(record, tmp_path / "csv")
    steps = {}
    for row in read_csv(tmp_path / "csv/poses.csv"):
        steps.setdefault(float(row["time"]), {})[row["robot"]] = [float(row["x"]), float(row["y"])]
    times = sorted(time for time, poses in steps.items() if len(poses) == 2)
    path = np.array([[steps[time]["a"], steps[time]["b"]] for time in times])
    assert closest_approach(path) > 0.2 and np.median(np.diff(times)) == pytest.approx(0.05)
    assert (np.linalg.norm(np.diff(path, axis=0), axis=2).T / np.diff(times)).max() <= 0.22 + 1e-6


def child_ids(pid):
    return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def children(process):
    """The id of each process that holds nodes, by the name that `ps` shows."""
    pids = [pid for supervisor in child_ids(process.pid) for pid in child_ids(supervisor)]
    return {Path(f"/proc/{pid}/comm").read_text().strip(): pid for pid in pids}


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@contextmanager
def endless_run(out, rounds=3):
    command = [sys.executable, "-m", "consensus_ros", "run", "ring", "--out", out, *ENDLESS]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            names = {"channel", "robot0", "robot1", "robot2"}
            wait_for(lambda: set(children(process)) == names, "the processes")
            pids = children(process)
            wait_for(lambda: len(recorded_states(out)) >= rounds, "some rounds")
            yield process, pids
            wait_for(lambda: not any(map(is_alive, pids.values())), "every process to end")
        finally:
            process.terminate()


@pytest.mark.parametrize("rounds", [0, 3])
def test_ctrl_c_leaves_no_traceback_no_process_and_a_usable_record(tmp_path, rounds):
    with endless_run(tmp_path, rounds) as (process, _):
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate()[1] and process.returncode == 1
    assert rounds == 0 or (verify(tmp_path).ok and verify(tmp_path).rounds >= 2)


def test_a_process_that_is_never_idle_still_ends_on_a_signal(lab):
    lab.write(robots=3, rounds=100_000_000)
    process = lab.channel("--robots", "robot0", "robot1", "robot2")
    frames = lab.record / "rounds.bin"
    lab.until(lambda: frames.exists() and frames.stat().st_size > 10_000, "some rounds")
    process.send_signal(signal.SIGINT)
    assert lab.ended(process) == 0
    assert f"interrupted after {verify(lab.record).rounds} rounds" in lab.log


def test_killing_the_command_outright_leaves_no_process(tmp_path):
    with endless_run(tmp_path) as (process, _):
        process.kill()
    assert verify(tmp_path).ok


FORKING_CALLER = """
import os, sys, threading, time, consensus_ros
def fork():
    while not os.path.exists(sys.argv[1] + "/run.json"):
        time.sleep(0.05)
    if os.fork():
        print("forked", flush=True)
    else:
        sys.stdin.read()
        os._exit(0)
threading.Thread(target=fork).start()
consensus_ros.run({"robots": 2, "rate_hz": 20, "rounds": 1_000_000}, sys.argv[1])
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_run_ends_with_its_caller_even_if_a_fork_of_that_lives_on(tmp_path, number):
    command = [sys.executable, "-c", FORKING_CALLER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as caller:
        caller.stdout.readline()
        caller.send_signal(number)
        wait_for((tmp_path / "result.json").exists, "the run to end")


def test_nodes_import_from_where_the_caller_does(tmp_path, monkeypatch):
    (tmp_path / "beside_the_script.py").write_text("from consensus_ros.model.fading import IDEAL")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "work").mkdir()
    (tmp_path / "work/yaml.py").write_text("raise SystemExit(3)")
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if folder])
    keys = {"robots": 2, "rounds": 1, "channel": {"fading": "beside_the_script:IDEAL"}}
    assert next(run(keys, tmp_path / "out").gains()).tolist() == [[0, 1], [1, 0]]


def test_a_killed_supervisor_is_named_and_leaves_no_process(tmp_path):
    with endless_run(tmp_path) as (process, _):
        os.kill(*child_ids(process.pid), signal.SIGKILL)
        assert "the supervisor of the nodes was killed by signal 9" in process.communicate()[1]
    assert process.returncode == 1 and verify(tmp_path).ok


def test_a_robot_that_hangs_does_not_outlive_the_run(tmp_path):
    with endless_run(tmp_path) as (process, pids):
        os.kill(pids["robot1"], signal.SIGSTOP)
        os.kill(pids["channel"], signal.SIGTERM)
        process.communicate(timeout=60)
    assert verify(tmp_path).ok


def test_the_supervisor_has_no_thread_that_a_fork_would_lose(tmp_path, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    with endless_run(tmp_path, rounds=0) as (process, _):
        (supervisor,) = child_ids(process.pid)
        assert os.listdir(f"/proc/{supervisor}/task") == [str(supervisor)]
        process.terminate()


def test_a_crashed_channel_ends_the_run_with_its_name(tmp_path):
    with endless_run(tmp_path) as (process, pids):
        os.kill(pids["channel"], signal.SIGKILL)
        assert "'channel' was killed by signal 9" in process.communicate()[1]
    assert process.returncode == 1 and verify(tmp_path).ok


DIES_ON_IMPORT = """
import os, pathlib, signal
from consensus_ros.model.fading import IDEAL
if pathlib.Path("/proc/self/comm").read_text().strip() == "robot1":
    os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_robot_that_dies_before_the_start_ends_the_run_with_its_name(tmp_path, monkeypatch, cli):
    (tmp_path / "dies_on_import.py").write_text(DIES_ON_IMPORT)
    monkeypatch.syspath_prepend(tmp_path)
    fading = "--set=channel.fading=dies_on_import:IDEAL"
    status, _, err = cli("run", "ring", "--out", tmp_path / "out", fading, *ENDLESS)
    assert status == 1 and "'robot1' was killed by signal 9 before the run began" in err


def test_a_node_that_cannot_start_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_absent")
    with pytest.raises(RunError, match="'channel' exited with status 1"):
        run("ring", tmp_path, processes="single")


def test_two_runs_at_once_do_not_hear_each_other(tmp_path, monkeypatch, lab):
    monkeypatch.setenv("ROS_DOMAIN_ID", lab.environment["ROS_DOMAIN_ID"])
    with endless_run(tmp_path / "first") as (process, _):
        record = run({"robots": 3, "rounds": 20, "seed": 8, "timing": PATIENT}, tmp_path / "second")
        process.terminate()
        assert "dropped" not in process.communicate()[1]
    assert_array_equal(record.states(), trajectory(robots=3, rounds=20, seed=8)[0])
    assert verify(tmp_path / "first").ok


def test_a_simulated_run_stays_on_this_machine_and_out_of_a_labs_domain(tmp_path, monkeypatch):
    shell = {
        "ROS_DOMAIN_ID": "33",
        "ROS_STATIC_PEERS": "robot.invalid",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    }
    for name, value in shell.items():
        monkeypatch.setenv(name, value)
    with ExitStack() as held:
        wheeled, ideal, second, real = (
            plan_run(load_scenario(name), tmp_path, held).environment
            for name in ("formation_line", "ring", "ring", "lab")
        )
    for simulated in (wheeled, ideal, second):
        assert simulated["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert "ROS_STATIC_PEERS" not in simulated
        limit = ElementTree.fromstring(simulated["CYCLONEDDS_URI"]).find(
            ".//MaxAutoParticipantIndex"
        )
        assert int(limit.text) > MOST_ROBOTS["per-robot"]
    assert ideal["ROS_DOMAIN_ID"] == "33"
    assert len({plan["ROS_DOMAIN_ID"] for plan in (wheeled, ideal, second)}) == 3
    assert shell.items() <= real.items()


@pytest.mark.parametrize(("robots", "processes"), [(12, 13), (13, 1)])
def test_above_a_dozen_robots_share_one_process(tmp_path, robots, processes):
    with ExitStack() as held:
        assert (
            len(plan_run(load_scenario({"robots": robots}), tmp_path, held).processes) == processes
        )
