"""Leaders with goals, long routes, crowds and rivals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from consensus_ros import load_scenario, simulate, verify
from consensus_ros.model.shapes import places
from consensus_ros.simulation.batch import run_trials
from consensus_ros.simulation.lockstep import Lockstep
from support import robots_at, swarm_of
from support.maps import BURGER, TwoRooms

LINE = places("line", 3, 0.6)
LED = {"robots": robots_at(*(LINE + 1.5)), "leaders": ["a"], "protocol": {"kind": "flocking"}}
LED |= {"formation": {"shape": "line"}, "rounds": 5000}


def with_goals(keys, rounds, goal_in):
    """`goal_in` gives a round's goal and yaw, if it has one. Returns the last positions."""
    run = Lockstep([swarm_of(**keys)])
    for round_ in range(rounds):
        if goal := goal_in(round_):
            assert run.agent.head_for(*goal) is None
        run.play_round()
    return run.positions[:, 0].T


def test_a_goal_that_comes_again_each_second_changes_nothing():
    once = with_goals(LED, 200, lambda k: k == 0 and ([5, 1.5], 0))
    assert_array_equal(with_goals(LED, 200, lambda k: k % 10 == 0 and ([5, 1.5], 0)), once)
    moving_on = with_goals(LED, 200, lambda k: k % 10 == 0 and ([5 + k / 100, 1.5], 0))
    assert once[1, 0] > 2.9 and abs(moving_on - once).max() < 0.01


def test_a_goals_yaw_turns_the_formation_on_the_spot():
    keys = LED | {"formation": {"shape": "line", "heading": "travel"}, "motion": BURGER}
    ends = with_goals(keys, 160, lambda k: k == 5 and ([1.49, 1.5], np.pi / 2))
    assert_allclose(ends, LINE[:, ::-1] + 1.5, atol=0.02)


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ([3.3, 1], "in or against a wall"),
        ([5.5, 2], "no way leads"),
        ([2, 3.4], "the place of 'b' is in or against a wall or an obstacle, or off the map; the"),
        ([1.5, 0.5], "outside motion.arena"),
    ],
)
def test_a_goal_that_cannot_be_reached_is_refused_and_moves_nobody(tmp_path, goal, words):
    keys = LED | {"map": TwoRooms(tmp_path, door=0.3).file}
    keys |= {"obstacles": [{"position": [2, 3.4], "radius": 0.1}]}
    run = Lockstep([swarm_of(**keys, motion=BURGER | {"arena": {"x": [0, 7], "y": [0.6, 4]}})])
    assert words in run.agent.head_for(goal, 0)
    for _ in range(30):
        run.play_round()
    assert_allclose(run.positions[:, 0].T, LINE + 1.5, atol=0.01)
    assert run.agent.head_for([2, 2], 0) is None


@pytest.mark.parametrize("changes", [{}, {"robots": 3}, {"protocol.state": "reference"}])
@pytest.mark.slow
def test_followers_without_a_formation_do_not_box_their_leader_in(changes):
    keys = {"robots": 5, "start_size": 3, "motion": {"model": "unicycle"}, "leaders": ["robot0"]}
    scenario = load_scenario(keys | {"route": {"waypoints": [[3, 1.5], [3, 2.5]]}}, changes)
    for trial in run_trials(scenario, range(20)):
        assert trial.outcome == "arrived" and np.linalg.norm(trial.finals[0] - [3, 2.5]) <= 0.05


@pytest.mark.filterwarnings("ignore:.*off their places")
@pytest.mark.parametrize(("second", "outcome"), [([3, 1], "missed"), ([0.6, 0], "converged")])
def test_two_standing_leaders_converge_only_if_the_shape_holds(tmp_path, second, outcome):
    keys = {"robots": robots_at([0, 0], second, [1, 2]), "leaders": ["a", "b"], "rounds": 100}
    scenario = load_scenario(keys | {"formation": {"shape": "line"}, "tolerance": 0.01})
    assert any("off their places" in text for text in scenario.warnings) == (outcome == "missed")
    record = simulate(scenario, tmp_path)
    assert record.outcome == outcome and verify(record).ok


@pytest.mark.parametrize(("kind", "metres"), [("flocking", 110), ("superposition", 520)])
@pytest.mark.slow
def test_the_default_rounds_last_for_a_long_route(kind, metres):
    keys = {"robots": 3, "leaders": ["robot0"], "protocol": {"kind": kind}, "start_size": 0.1}
    scenario = load_scenario(keys | {"route": {"waypoints": [[metres, 0]]}})
    (trial,) = run_trials(scenario, [0])
    assert trial.outcome == "arrived" and 10_000 < trial.rounds < scenario.rounds
    assert load_scenario(keys | {"route": {"waypoints": [[1, 0]]}}).rounds == 10_000


def test_a_file_is_not_sent_back_into_its_own_tail(tmp_path):
    keys = LED | {"map": TwoRooms(tmp_path).file, "motion": BURGER, "route": {"speed": 0.15}}
    keys["robots"] = robots_at(*(LINE + np.array([2.2, 2.6])))
    run = Lockstep([swarm_of(**keys | {"formation": {"shape": "wedge", "heading": "travel"}})])
    run.agent.head_for([5, 2.6], 0)
    while run.positions[0, 0, 0] < 3.6:
        run.play_round()
    run.agent.head_for([2, 2.6], np.pi)
    has_passed = np.zeros(3, dtype=bool)
    while np.linalg.norm(run.positions[:, 0].T - run.offsets(0) - [2, 2.6], axis=1).max() > 0.05:
        run.play_round()
        has_passed |= run.positions[0, 0] > 3.7
        assert run.round < 1200
    assert has_passed.all()
