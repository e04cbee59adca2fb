"""Robots that agree first and then drive, and formations that turn."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from consensus_ros import Record, analyze, load_scenario, simulate, verify
from consensus_ros.model.shapes import places
from consensus_ros.runs.recorder import Recorder
from consensus_ros.simulation.batch import run_trials
from consensus_ros.simulation.single import simulate_events
from support import refusal, robots_at, swarm_of, trajectory
from support.maps import BURGER, TwoRooms

REFERENCE = {"protocol": {"state": "reference"}}
CIRCLE = REFERENCE | {"robots": 6, "start_size": 3, "topology": {"kind": "ring"}, "motion": BURGER}
CIRCLE |= {"formation": {"shape": "circle"}, "tolerance": 0.05}
WEDGE = places("wedge", 6, 0.6)
TURNING = {"robots": robots_at(*WEDGE), "leaders": ["a"], "protocol": {"kind": "flocking"}}
TURNING |= {"formation": {"shape": "wedge", "heading": "travel"}}


def test_references_are_the_matrix_product_and_the_bodies_end_where_predicted(tmp_path):
    keys = CIRCLE | {"channel": {"time_varying": False}}
    record = simulate(keys, tmp_path)
    centres, gains = record.states() - record.offsets, next(record.gains())
    transition = 0.5 * np.eye(6) + 0.5 * gains / gains.sum(axis=1, keepdims=True)
    assert_allclose(centres[9], np.linalg.matrix_power(transition, 9) @ centres[0], atol=1e-12)
    ends = np.concatenate(list(record.poses()))[-6:, 2:4]
    assert_allclose(ends, record.offsets + analyze(keys).value, atol=0.05)
    assert record.outcome == "converged" and verify(record).trajectory_deviation < 1e-12


def test_references_that_agree_do_not_make_a_success_of_bodies_that_lag():
    assert trajectory(**CIRCLE | {"rounds": 40})[2].outcome == "missed"


@pytest.mark.parametrize("kind", ["superposition", "flocking", "laplacian", "tdma"])
def test_a_turning_formation_verifies_under_each_rule_with_a_fault_and_outages(tmp_path, kind):
    keys = TURNING | {"protocol": {"kind": kind}, "channel": {"outage": 0.1}}
    keys |= {
        "route": {"waypoints": [[1, 0], [1, 1]]},
        "faults": [{"robot": "c", "from": 30, "until": 60}],
    }
    record = simulate(keys, tmp_path)
    assert record.outcome == "arrived" and verify(record).trajectory_deviation < 1e-12
    assert_allclose(
        list(record.snapshots())[-1].positions, WEDGE @ [[0, 1], [-1, 0]] + 1, atol=0.06
    )


@pytest.mark.parametrize("column", [2, 5])
def test_a_reference_or_a_heading_that_leaves_the_rule_does_not_verify(tmp_path, column):
    swarm = swarm_of(**TURNING, route={"waypoints": [[0, 0.3]]})
    with Recorder(tmp_path, swarm, "simulate") as recorder:
        for event in simulate_events(swarm):
            if hasattr(event, "states") and event.round == 7:
                event = event._replace(states=event.states.copy())
                event.states[2, column] += 1e-6
            recorder.write(event)
    assert "round 7" in verify(Record(tmp_path)).failure


def test_six_robots_on_a_ring_keep_their_shape_through_a_right_angle():
    route = {"waypoints": [[1.2, 0], [1.2, 1.5]], "speed": 0.15}
    _, poses, ending = trajectory(**TURNING, motion=BURGER, topology={"kind": "ring"}, route=route)
    points, shape = poses[..., 2:4] @ [1, 1j], WEDGE @ [1, 1j]
    centres = points.mean(axis=1, keepdims=True)
    headings = np.angle((points - centres) @ shape.conj())
    assert abs(points - centres - np.exp(1j * headings)[:, None] * shape).max() < 0.08
    on_the_second_leg = centres[:, 0].imag > 0.9
    assert ending.outcome == "arrived" and on_the_second_leg.any()
    assert_allclose(headings[on_the_second_leg], np.pi / 2, atol=0.1)


@pytest.mark.slow
def test_a_sweep_among_walls_is_each_seeds_own_run(tmp_path):
    keys = {"map": TwoRooms(tmp_path).file, "robots": 3, "motion": {"model": "unicycle"}}
    keys |= {
        "leaders": ["robot0"],
        "formation": {"shape": "line"},
        "tolerance": 0.05,
        "rounds": 150,
    }
    for trial in run_trials(load_scenario(keys), range(3)):
        positions, _, _ = trajectory(**keys, seed=trial.seed)
        assert (trial.finals == positions[-1] - places("line", 3, 0.6)).all()


def test_a_change_of_shape_may_be_to_offsets_of_ones_own(tmp_path):
    own = [[0, 0], [-1, 0.5], [-2, -0.5]]
    formation = {"shape": "line", "changes": [{"at": 3, "offsets": own}]}
    record = simulate({"robots": 3, "formation": formation, "tolerance": 1e-3}, tmp_path)
    assert_allclose(record.states()[-1] - record.states()[-1, 0], own, atol=1e-3)
    assert verify(record).ok and json.loads((tmp_path / "run.json").read_text())["version"] == 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"leaders": ["a", "b"]}, "exactly one in `leaders`"),
        ({"protocol.state": "position"}, "needs protocol.state: reference"),
        ({"formation.changes": [{"at": 1}]}, "give one of the two"),
        ({"formation.changes": [{"at": 1, "offsets": [[0, 0]]}]}, "needs 6 offsets"),
        ({"protocol.kind": "superposition", "radio": {}}, "the radio does not carry"),
    ],
)
def test_what_cannot_turn_or_change_is_refused(changes, words):
    assert words in refusal(TURNING, changes)
