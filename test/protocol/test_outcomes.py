"""Outcomes under dropouts, in the simulator, a batch and the round protocol."""

import json

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from consensus_ros import load_scenario, run, simulate, verify
from consensus_ros.agent.formation import ShapeSchedule
from consensus_ros.protocol.outcome import OutcomeJudge
from consensus_ros.simulation.batch import run_trials
from support import refusal, robots_at, swarm_of, trajectory
from support.network import Network

GRAPHS = {
    "complete": nx.complete_graph,
    "ring": nx.cycle_graph,
    "line": nx.path_graph,
    "star": lambda size: nx.star_graph(size - 1),
    "directed_ring": lambda size: nx.cycle_graph(size, nx.DiGraph),
}
UNICYCLES = {"motion": {"model": "unicycle"}, "tolerance": 0.02}


def faults(robots, **when):
    return [{"robot": f"robot{robot}", **when} for robot in robots]


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    size, kind = int(rng.integers(2, 9)), str(rng.choice(list(GRAPHS)))
    keys = {"robots": size, "topology": {"kind": kind}, "rounds": 40, "seed": seed, "faults": []}
    for robot in rng.integers(size, size=rng.integers(size + 1)):
        first = int(rng.choice([0, rng.integers(12), 40]))
        until = {"until": first + int(rng.integers(1, 45))} if rng.random() < 0.5 else {}
        keys["faults"] += faults([robot], **{"from": first}, **until)
    keys |= {"quorum": int(rng.integers(2, size + 1))} if rng.random() < 0.3 else {}
    return keys | (
        {"tolerance": float(rng.choice([0.3, 1e-2, 1e-9]))} if rng.random() < 0.8 else {}
    )


def deserved(keys, states):
    """The outcome, from the last states alone."""
    present = np.flatnonzero(~np.isnan(states[-1, :, 0]))
    graph = GRAPHS[keys["topology"]["kind"]](keys["robots"]).to_directed().subgraph(present)
    enough = len(present) >= keys.get("quorum", keys["robots"] // 2 + 1)
    if not enough or not nx.is_strongly_connected(graph):
        return "partial"
    if "tolerance" not in keys:
        return "completed"
    agreed = np.linalg.norm(np.ptp(states[-1, present], axis=0)) <= keys["tolerance"]
    return "converged" if agreed else "missed"


@pytest.mark.slow
def test_the_outcome_under_random_faults_is_deserved_and_the_same_everywhere(tmp_path):
    seen = set()
    for seed in range(120):
        keys = random_scenario(seed)
        record = simulate(keys, tmp_path / f"{seed}")
        states = record.states()
        assert record.outcome == deserved(keys, states), keys
        assert len(states) == 41 or ("tolerance" in keys and record.outcome != "missed")
        absent = np.array(record.names)[np.isnan(states[-1, :, 0])].tolist()
        assert list(record.absent) == absent and all(name in record.reason for name in absent)
        assert verify(record).ok or np.isnan(states[:-1]).all()
        networked = Network(tmp_path / f"network{seed}", keys, loss=0.05, seed=seed).run()
        assert_array_equal(networked.states(), states)
        (trial,) = run_trials(load_scenario(keys), [seed])
        assert networked.outcome == trial.outcome == record.outcome
        seen.add(record.outcome.value)
    assert seen == {"partial", "completed", "converged", "missed"}


@pytest.mark.ros
def test_faults_on_ros_give_the_simulators_run(tmp_path):
    planned = faults([2], **{"from": 3, "until": 30}) + faults([4], **{"from": 8})
    keys = {"robots": 5, "topology": {"kind": "line"}, "tolerance": 0.01, "faults": planned}
    record = run(keys, tmp_path, processes="single")
    assert_array_equal(record.states(), trajectory(**keys)[0])
    assert (record.outcome, record.absent) == ("converged", ("robot4",)) and verify(record).ok
    assert np.flatnonzero(np.isnan(record.states()[:, 2, 0])).tolist() == list(range(3, 30))


@pytest.mark.slow
def test_a_run_that_most_robots_never_joined_is_partial_and_names_them(cli, tmp_path):
    network = Network(tmp_path, {"robots": 30, "tolerance": 1e-3, "timing": {"start_timeout": 1}})
    network.dead_robots.update(range(2, 30))
    record = network.run()
    assert record.outcome == "partial" and "only 2 of 30" in record.reason
    absent = json.loads((tmp_path / "result.json").read_text())["absent"]
    assert absent == [f"robot{robot}" for robot in range(2, 30)] and verify(record).ok


def test_robots_that_miss_only_the_last_round_do_not_turn_a_miss_into_a_success(cli, tmp_path):
    planned = json.dumps(faults(range(10), **{"from": 3}))
    changes = ["robots=12", "rounds=3", "tolerance=1", "protocol.sigma=0.3"]
    assert (
        trajectory(robots=12, rounds=3, tolerance=1, protocol={"sigma": 0.3})[2].outcome == "missed"
    )
    flags = [f"--set={change}" for change in (*changes, f"faults={planned}")]
    status, out, _ = cli("simulate", "complete", *flags, "--out", tmp_path)
    assert status == 1 and "partial: only 2 of 12" in out and "'robot8', 'robot9'" in out


@pytest.mark.parametrize("tolerance", [{}, {"tolerance": 1e-6}])
def test_a_line_without_its_middle_is_split_and_gets_advice_that_fits(tolerance):
    ending = trajectory(robots=5, topology={"kind": "line"}, faults=faults([2]), **tolerance)[2]
    assert ending.outcome == "partial" and "more links" in ending.reason
    assert "`rounds`" not in ending.reason


def test_robots_that_drift_out_of_radio_range_are_split(tmp_path):
    robots = robots_at(-0.9, -0.9, -0.9, 0, 1, 1.9, 1.9, 1.9)
    keys = {"robots": robots, "topology": {"kind": "range", "range": 1}, "tolerance": 0.01}
    record = simulate(keys | {"channel": {"fading": "ideal"}, "rounds": 30}, tmp_path)
    assert record.outcome == "partial" and "topology.range" in record.reason and verify(record).ok


def test_noise_is_named_as_the_cause_of_a_miss():
    keys = {"robots": 4, "tolerance": 1e-9, "rounds": 5, "protocol": {"kind": "laplacian"}}
    assert "raise `rounds`" in trajectory(**keys)[2].reason
    assert "noise keeps" in trajectory(**keys, channel={"noise_std": 0.1})[2].reason


@pytest.mark.parametrize("appearing", [0, 1])
def test_a_simulated_run_with_hardly_any_robots_does_not_wait_for_ever(tmp_path, appearing):
    network = Network(tmp_path, {"robots": 3, "timing": {"start_timeout": 5}})
    network.dead_robots.update(range(appearing, 3))
    record = network.run()
    assert record.outcome == "partial" and len(record.absent) == 3 - appearing and network.now < 6


@pytest.mark.ros
@pytest.mark.parametrize("sim_time", ["false", "true"])
def test_a_channel_that_nobody_joins_ends_with_status_1(lab, sim_time):
    lab.write(robots=2, timing={"start_timeout": 1})
    assert lab.ended(lab.channel("--ros-args", "-p", f"use_sim_time:={sim_time}")) == 1
    assert ("no time comes on /clock" if sim_time == "true" else "only 0 of 2") in lab.log


def standing_still(positions, **keys):
    """The round in which robots that never move are judged, and how."""
    swarm = swarm_of(robots=robots_at(*positions), **UNICYCLES | keys)
    judge = OutcomeJudge(swarm, ShapeSchedule.of(swarm))
    endings = ((k, judge.judge(k, np.array(positions, dtype=float))) for k in range(200))
    return next((round_, ending) for round_, ending in endings if ending)


def test_robots_that_stand_apart_have_not_gathered():
    grid = np.array([[x, y] for x in range(3) for y in range(3)])
    round_, ending = standing_still(0.5 * grid)
    assert (round_, ending.outcome) == (60, "stuck") and "clear the way" in ending.reason
    round_, ending = standing_still(0.26 * grid)
    assert (round_, ending.outcome) == (6, "gathered")


def test_a_long_touching_chain_has_gathered_only_once_it_has_stalled():
    round_, ending = standing_still([[0.26 * x, 0] for x in range(12)])
    assert (round_, ending.outcome) == (60, "gathered")


def test_robots_stuck_a_few_centimetres_short_are_not_told_to_clear_the_way():
    ending = standing_still([[0, 0], [0.64, 0]], formation={"shape": "line"})[1]
    assert ending.outcome == "stuck" and "min_speed" in ending.reason


@pytest.mark.parametrize("until", [5, 90])
def test_a_far_robot_that_misses_some_rounds_is_not_stuck(until):
    robots = robots_at([0, 0], [1, 0], [0, 1], [1, 1], [14, 0])
    planned = [{"robot": "e", "from": 4, "until": until}]
    keys = UNICYCLES | {"formation": {"shape": "line"}, "protocol": {"sigma": 0.1}}
    assert trajectory(robots=robots, faults=planned, **keys)[2].outcome == "converged"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"faults": [{"robot": "robto1"}]}, "did you mean 'robot1'"),
        ({"faults": faults([1], **{"from": 5, "until": 5})}, "must come after"),
        ({"quorum": 4}, "only 3 robots"),
    ],
)
def test_a_senseless_fault_or_quorum_is_refused(keys, words):
    assert words in refusal({"robots": 3} | keys)
