"""Leaders, routes, flocking, obstacles and changes of shape."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import Delaunay

from benchmarks import travel
from benchmarks.stand_in import drive
from consensus_ros import load_scenario, simulate, sweep, verify
from consensus_ros.model.arrays import spread
from consensus_ros.model.shapes import closest_pair, places
from consensus_ros.scenario.swarm import Swarm
from support import refusal, robots_at, swarm_of, trajectory
from support.network import Network

FOUR = robots_at([0, 0], [-1, 1], [-1, -1], [-2, 0])
LED = {"robots": FOUR, "leaders": ["a"], "formation": {"shape": "wedge"}}
FLOCK = LED | {
    "protocol": {"kind": "flocking"},
    "route": {"waypoints": [[2, 0], [2, 1]], "speed": 0.2},
}
CHAIN = {"edges": [["a", "b"], ["b", "c"], ["c", "d"]]}
CHANGING = {"shape": "wedge", "assign": "nearest", "changes": [{"at": 8, "shape": "line"}]}


def test_followers_come_to_a_leader_that_stands_and_hears_nobody(tmp_path):
    record = simulate(LED | {"topology": CHAIN, "tolerance": 1e-6}, tmp_path)
    states = record.states()
    assert record.outcome == "converged" and verify(record).ok and (states[:, 0] == 0).all()
    assert_allclose(states[-1], record.offsets - record.offsets[0], atol=1e-6)


def test_several_leaders_bring_the_followers_into_their_hull(tmp_path):
    record = simulate("containment", tmp_path)
    first, last = record.states()[[0, -1]]
    corners = first[:3]
    assert record.outcome == "converged" and verify(record).ok and (last[:3] == corners).all()
    hull = Delaunay(corners + 0.02 * (corners - corners.mean(axis=0)))
    assert (hull.find_simplex(first[3:]) < 0).all() and (hull.find_simplex(last[3:]) >= 0).all()


def test_a_flocking_follower_does_what_the_block_matrix_says(tmp_path):
    record = simulate(FLOCK, tmp_path)
    states = np.array([s.states - np.pad(s.offsets, ((0, 0), (0, 2))) for s in record.snapshots()])
    for before, gains, after in zip(states, record.gains(), states[1:], strict=False):
        step = (np.eye(4) + gains / gains.sum(axis=1, keepdims=True)) / 2
        whole = np.block([[step, 0.1 * step], [0 * step, step]])
        positions, velocities = np.split(whole @ np.vstack(np.hsplit(before, 2)), 2)
        assert_allclose(np.hstack([positions, velocities])[1:], after[1:], atol=1e-12)
    assert record.outcome == "arrived" and verify(record).ok
    assert_allclose(states[-1, :, :2], [[2, 1]] * 4, atol=0.05)


def test_the_route_has_ramps_and_waits_for_followers_that_lag():
    path = trajectory(**FLOCK)[0][:, 0]
    velocities = np.diff(path, axis=0) * 10
    assert np.linalg.norm(velocities, axis=1).max() == pytest.approx(0.2)
    assert np.linalg.norm(np.diff(velocities, axis=0), axis=1).max() * 10 < 0.25
    slow = FLOCK | {"protocol": {"sigma": 0.05}, "rate_hz": 2, "route": {"waypoints": [[5, 0]]}}
    states, _, ending = trajectory(**slow)
    centres = states - swarm_of(**slow).offsets
    assert ending.outcome == "arrived" and max(map(spread, centres[len(centres) // 2 :])) < 0.6
    assert len(states) / 2 > 3 * 5 / 0.1, "unchecked, the leader would have left them behind"


def test_a_route_that_ends_where_it_began_is_driven_all_the_way():
    start = (-swarm_of(**LED).offsets[0]).tolist()
    states, _, ending = trajectory(
        **FLOCK | {"route": {"waypoints": [[1, 1], start], "speed": 0.3}}
    )
    assert ending.outcome == "arrived" and states[:, 0, 1].max() + start[1] == pytest.approx(
        1, abs=0.01
    )


def test_a_small_loop_is_driven_and_an_unfinished_route_is_missed():
    square = [[0.25, 0], [0.25, 0.25], [0, 0.25], [0, 0]]
    keys = {"robots": robots_at([0, 0], [0, 0]), "leaders": ["a"], "route": {"waypoints": square}}
    states, _, ending = trajectory(**keys)
    assert ending.outcome == "arrived" and states[:, 0].max(axis=0).tolist() == [0.25, 0.25]
    ending = trajectory(**keys, rounds=20)[2]
    assert ending.outcome == "missed" and "has not reached waypoint 2" in ending.reason


def test_a_formation_arrives_with_one_of_its_two_leaders():
    ending = trajectory(**FLOCK | {"leaders": ["a", "b"], "faults": [{"robot": "b", "from": 99}]})[
        2
    ]
    assert (ending.outcome, ending.absent) == ("arrived", ("b",))


@pytest.mark.parametrize(
    "keys",
    [
        FLOCK,
        FLOCK | {"formation": CHANGING, "channel": {"outage": 0.2, "noise_std": 0.001}},
        FLOCK | {"faults": [{"robot": "a", "from": 90, "until": 120}]},
        FLOCK | {"protocol": {"kind": "laplacian"}, "rate_hz": 5},
        {"robots": FOUR, "formation": CHANGING, "tolerance": 1e-6},
    ],
)
@pytest.mark.filterwarnings("ignore:.*may diverge")
def test_the_round_protocol_a_sweep_and_the_simulator_agree_and_verify(tmp_path, keys):
    simulated = simulate(keys, tmp_path / "simulated")
    networked = Network(tmp_path / "networked", keys, loss=0.05).run()
    assert_array_equal(networked.states(), simulated.states())
    assert verify(simulated).ok and verify(networked).ok and simulated.outcome.is_success
    outcomes = sweep(keys, tmp_path / "rows.csv", trials=3, workers=1)
    assert outcomes == {networked.outcome.value: 3}


@pytest.mark.parametrize("model", ["ideal", "unicycle"])
def test_followers_rest_while_their_leader_is_lost(tmp_path, model):
    keys = FLOCK | {"motion": {"model": model}, "route": {"waypoints": [[3, 0]], "speed": 0.1}}
    record = simulate(keys | {"faults": [{"robot": "a", "from": 250, "until": 350}]}, tmp_path)
    states = record.states()
    assert np.abs(states[250, 1:] - states[240, 1:]).max() > 0.09
    assert np.abs(states[349, 1:] - states[250, 1:]).max() < 0.02
    assert record.outcome == "arrived" and verify(record).ok
    ending = trajectory(**keys, faults=[{"robot": "a", "from": 250}])[2]
    assert ending.outcome == "partial" and "no leader is left" in ending.reason


def test_a_leader_that_is_restarted_goes_on_along_its_leg(tmp_path):
    network = Network(tmp_path, FLOCK | {"route": {"waypoints": [[2, 0], [2, 2]], "speed": 0.3}})
    network.run(lambda: network.channel.round > 0 and network.channel.snapshot.centres[0, 1] > 1)
    network.queue = [entry for entry in network.queue if entry[0] != 0]
    network.restart(0, position=network.channel.snapshot.positions[0].tolist())
    restarted, record = network.channel.round, network.run()
    heights = record.states()[:, 0, 1] - record.offsets[0, 1]
    assert record.outcome == "arrived" and np.nanmin(heights[restarted:]) > 0.95


def test_a_shape_that_is_asked_for_is_taken_even_by_robots_that_hear_of_it_late(tmp_path):
    network = Network(tmp_path, {"robots": 6, "formation": {}, "rounds": 80}, loss=0.3)
    network.run_to(10)
    assert network.channel.change_shape("line")[0]
    record = network.run()
    assert verify(record).ok and spread(record.states()[-1] - places("line", 6, 0.6)) < 1e-6
    assert '"version": 2' in (tmp_path / "run.json").read_text()


@pytest.mark.parametrize(("changes", "cruising"), [({}, 0.02), (travel.LAGGING, 0.05)])
@pytest.mark.slow
def test_unicycles_on_a_ring_keep_their_shape_under_way(changes, cruising):
    worst, turning, gap, arrived = travel.flock(changes | {"topology.kind": "ring"}, range(4))
    assert worst < cruising and turning < 0.15 and gap > 0 and arrived == 4


def test_the_convoy_parts_round_posts_and_passes_the_gap_as_a_line(tmp_path):
    record = simulate("convoy", tmp_path)
    path = np.concatenate(list(record.poses())).reshape(-1, 5, 5)[..., 2:4] @ [1, 1j]
    gaps = [
        abs(path - centre).min() - radius - 0.1
        for centre, radius in zip(*record.obstacles, strict=True)
    ]
    assert record.outcome == "arrived" and verify(record).ok
    assert min(gaps) > 0.02 and max(gaps[:2]) < 0.2, "the posts must be in the way"
    assert abs(path.imag[abs(path.real - 7.0) < 0.3]).max() < 0.15
    assert_allclose(np.sort(path[-1].real), 8.8 + 0.5 * np.arange(-2, 3), atol=0.04)


def test_an_obstacle_changes_a_path_only_if_it_is_in_the_way():
    keys = {"robots": robots_at([0, 0], [3, 0]), "motion": {"model": "unicycle"}, "rounds": 6}
    posts = ({"obstacles": [{"position": [0.6, y], "radius": 0.1}]} for y in (0.8, 0.02))
    free, beside, blocked = (trajectory(**keys, **extra)[1][..., 2:4] for extra in ({}, *posts))
    assert_array_equal(free, beside)
    assert abs(free[:, 0, 1]).max() < 0.01 < abs(blocked[:, 0, 1]).max()


def test_parked_robots_make_way_in_a_tight_grid():
    truth = drive(load_scenario(travel.GRID), range(8))
    assert (truth.spreads <= 0.05).sum() >= 7 and truth.gaps.min() > 0.02


def test_nearest_places_are_the_least_total_squared_distance_and_a_leader_keeps_its_own():
    from itertools import permutations

    keys = {"robots": 6, "formation": {"shape": "wedge", "assign": "nearest"}}
    swarm, listed = swarm_of(**keys), places("wedge", 6, 0.6)
    least = min(
        ((swarm.starts - listed[list(order)]) ** 2).sum() for order in permutations(range(6))
    )
    assert ((swarm.starts - swarm.offsets) ** 2).sum() == pytest.approx(least)
    led = swarm_of(**keys, leaders=["robot0"]).offsets
    assert (led[0] == listed[0]).all() and closest_pair(led)[2] == pytest.approx(0.6)
    assert travel.against_driving_straight(range(6)).max() < 2


def test_init_gives_a_new_formation_the_nearest_places(cli, tmp_path):
    cli("init", tmp_path / "lab.yaml", "--from", "lab")
    assert Swarm(load_scenario(tmp_path / "lab.yaml")).scenario.formation.assign == "nearest"


DRIVING = {"motion": {"model": "unicycle", "arena": {"x": [-2.3, 2.3], "y": [-1.3, 1.3]}}}
POST = {"position": [2, 1], "radius": 0.2}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (LED | {"leaders": ["b"], "topology": CHAIN}, "no path leads from a leader to 'a'"),
        (LED | {"leaders": ["e"]}, "unknown robot 'e'"),
        (LED | {"leaders": list("abcd")}, "every robot is a leader"),
        (FLOCK | {"leaders": []}, "a route needs a leader"),
        (FLOCK | {"rate_hz": 0}, "need a rate_hz"),
        (FLOCK | DRIVING | {"route": {"waypoints": [[9, 0], [0, 0]]}}, "a waypoint is outside"),
        (FLOCK | {"formation": CHANGING, "rounds": 80}, "after the last round"),
        (FLOCK | {"route": {"waypoints": [[1]]}}, "needs 2 coordinates"),
        (FLOCK | {"route": {"driven": True}}, "needs a base"),
        (FLOCK | DRIVING | {"route": {"waypoints": [[1, 0]], "speed": 0.3}}, "could catch up"),
        (FLOCK | DRIVING, "the last place of 'a' is outside"),
        (
            FLOCK | {"motion": {"model": "unicycle"}, "obstacles": [POST | {"radius": 0.6}]},
            "overlaps",
        ),
        (
            LED | DRIVING | {"obstacles": [POST | {"position": [-1, 1]}]},
            "the start of 'b' overlaps",
        ),
        (
            LED | DRIVING | {"formation": {"shape": "line", "spacing": 1}, "tolerance": 0.1},
            "the final place",
        ),
        (LED | DRIVING | {"formation": {"shape": "line", "spacing": 2}}, "needs 6.3 by 0.3 m"),
        (
            LED
            | DRIVING
            | {"formation": {"changes": [{"at": 1, "shape": "grid", "spacing": 0.2}]}},
            "overlap",
        ),
        (
            {
                "robots": FOUR,
                "topology": {"kind": "range", "range": 1.5},
                "formation": {"spacing": 2},
            },
            "radio range of 1.5",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(keys, words):
    assert words in refusal(keys)
