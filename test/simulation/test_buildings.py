"""Robots among walls, judged by their true poses."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from consensus_ros.model.shapes import places
from consensus_ros.motion.backends.kinematic import KinematicBases
from consensus_ros.motion.kinematics import Pose, Velocity
from consensus_ros.scenario.backends import kind_of_bases
from consensus_ros.simulation.driving import DrivingBodies
from consensus_ros.simulation.lockstep import Lockstep
from consensus_ros.world.obstacles import Discs
from support import closest_approach, needs, robots_at, swarm_of, trajectory
from support.maps import BURGER, RADIUS, TwoRooms, wall_of_discs

WEDGE = places("wedge", 5, 0.6)
APART = robots_at([2.9, 0.5], [4.1, 0.5], [3.0, 1.0], [4.0, 1.1])


def shape_at(shape, count, *centre):
    return places(shape, count, 0.6) + centre


def convoy(rooms, count=5, **keys):
    return {
        "map": rooms.file,
        "robots": robots_at(*(shape_at("wedge", count, 1.5, 2.2))),
        "motion": BURGER,
        "protocol": {"kind": "flocking"},
        "leaders": ["a"],
        "route": {"waypoints": [[5.3, 2.4]], "speed": 0.15},
        "formation": {"shape": "wedge", "heading": "travel"},
    } | keys


def true_positions(rooms, **keys):
    _, poses, ending = trajectory(**keys)
    positions = poses[..., 2:4]
    assert rooms.smallest_gap(positions) > 0.02 and closest_approach(positions) > 2 * RADIUS
    assert ending.smallest_gap == pytest.approx(
        min(rooms.smallest_gap(positions), closest_approach(positions) - 2 * RADIUS)
    )
    return positions, ending


def test_a_wedge_goes_through_a_door_in_file_and_forms_again(tmp_path):
    rooms = TwoRooms(tmp_path)
    positions, ending = true_positions(rooms, **convoy(rooms, 5))
    assert ending.outcome == "arrived"
    assert_allclose(positions[-1].mean(axis=0), [5.3, 2.4], atol=0.05)
    sides = [np.linalg.norm(shape[:, None] - shape, axis=2) for shape in (positions[-1], WEDGE)]
    assert_allclose(*sides, atol=0.05)
    through_at = (positions[..., 0] > 3.5).argmax(axis=0)
    assert (np.diff(through_at) > 0).all()


def test_a_shape_that_does_not_turn_files_with_its_foremost_robot_first(tmp_path):
    rooms = TwoRooms(tmp_path)
    back = {"robots": robots_at(*(shape_at("line", 3, 5.2, 2.6)))}
    keys = convoy(rooms, route={"waypoints": [[1.8, 1.5]], "speed": 0.15}) | back
    positions, ending = true_positions(rooms, **keys | {"formation": {"shape": "wedge"}})
    assert ending.outcome == "arrived"
    assert_allclose(positions[-1], shape_at("wedge", 3, 1.8, 1.5), atol=0.05)
    assert (positions[..., 0] < 3.5).argmax(axis=0).argmax() == 0


@pytest.mark.parametrize("formation", [{}, {"formation": {"shape": "circle"}}])
def test_robots_whose_mean_is_in_a_wall_meet_on_one_side_of_it(tmp_path, formation):
    rooms = TwoRooms(tmp_path)
    keys = {"map": rooms.file, "robots": APART, "motion": BURGER, "tolerance": 0.05}
    positions, ending = true_positions(rooms, **keys, **formation, channel={"fading": "ideal"})
    assert ending.outcome.is_success and len(set(positions[-1, :, 0] > 3.5)) == 1
    assert np.ptp(positions[-1], axis=0).max() < 1


def test_a_shape_with_a_wall_through_it_has_not_converged(tmp_path):
    rooms, line = TwoRooms(tmp_path), {"shape": "line", "spacing": 1}
    keys = {"map": rooms.file, "robots": robots_at([3, 1.8], [4, 1.8]), "motion": BURGER}
    positions, ending = true_positions(rooms, **keys, formation=line, tolerance=0.05)
    ends = positions[-1]
    assert ending.outcome == "converged" and rooms.smallest_gap(np.linspace(*ends)) > -RADIUS


@pytest.mark.parametrize(("state", "outcome"), [("reference", "converged"), ("position", "stuck")])
def test_a_new_shape_does_not_reach_through_a_wall_from_a_leader_that_stands(
    tmp_path, state, outcome
):
    rooms, line = TwoRooms(tmp_path), [[0, 0], [0.6, 0], [1.6, 0]]
    keys = {
        "map": rooms.file,
        "robots": robots_at([2.4, 1.7], [2.4, 2.3], [2.4, 1.1]),
        "motion": BURGER,
    }
    keys |= {
        "leaders": ["a"],
        "formation": {"changes": [{"at": 3, "offsets": line}]},
        "tolerance": 0.05,
    }
    keys |= {"protocol": {"state": state}, "timing": {"stuck_timeout": 5}}
    positions, ending = true_positions(rooms, **keys)
    is_parted = rooms.smallest_gap(np.linspace(*positions[-1, [0, 2]], 200)) == -RADIUS
    assert ending.outcome == outcome and is_parted == ("a wall runs through" in ending.reason)
    assert is_parted == (outcome == "stuck")


@pytest.mark.filterwarnings("ignore:.*off their places")
def test_leaders_that_stand_off_their_places_end_stuck_and_are_blamed(tmp_path):
    keys = {"map": TwoRooms(tmp_path).file, "robots": robots_at([1, 1], [1, 3], [2, 2], [2, 1])}
    keys |= {
        "leaders": ["a", "b"],
        "formation": {"shape": "line"},
        "tolerance": 0.05,
        "rounds": 900,
    }
    ending = trajectory(**keys, motion=BURGER, timing={"stuck_timeout": 5})[2]
    assert ending.outcome == "stuck" and "leaders are not in their places" in ending.reason


def test_robots_that_stand_in_shape_by_chance_still_go_to_their_places(tmp_path):
    keys = {"map": TwoRooms(tmp_path).file, "robots": robots_at([1, 0.2], [1.6, 0.2])}
    states = trajectory(**keys, motion=BURGER, formation={"shape": "line"}, tolerance=0.02)[0]
    assert (states[-1, :, 1] > 0.3).all()


def with_unmapped_discs(keys, centres, radius):
    """Only the scanners can tell of these. Returns the ending, the true end and the true gap."""

    def bases(motion, starts, rngs, world):
        discs = Discs(np.array(centres), np.full(len(centres), radius))
        return KinematicBases(motion, starts, rngs, world._replace(discs=discs))

    swarm = swarm_of(**keys | {"motion": BURGER | {"sensing": "scan"}})
    bodies = DrivingBodies([swarm], False, bases)
    run, gap = Lockstep([swarm], bodies), np.inf
    while not (endings := run.endings()):
        run.play_round()
        gap = min(gap, abs(bodies.bases.true_pose.position[:, None] - centres).min() - radius)
    to_go = abs(bodies.bases.true_pose.position - [1, 1j] @ run.setpoints[:2, 0])
    assert to_go.max() < 2.2, "the leader's reference must wait for the bodies"
    return endings[0], bodies.bases.true_pose.position, gap - RADIUS


@pytest.mark.slow
def test_robots_go_round_a_box_that_only_their_scanners_see(tmp_path):
    keys = convoy(TwoRooms(tmp_path), 3, route={"waypoints": [[5.8, 2.6]], "speed": 0.15})
    ending, ends, gap = with_unmapped_discs(keys, [4.5 + 2.6j], 0.2)
    assert ending.outcome == "arrived" and gap > 0 and abs(ends.mean() - 5.8 - 2.6j) < 0.05


def test_a_blocked_door_ends_stuck_and_is_named(tmp_path):
    keys = convoy(TwoRooms(tmp_path), 3, timing={"stuck_timeout": 8})
    keys["route"] = {"waypoints": [[6, 2.6]], "speed": 0.15}
    ending, ends, gap = with_unmapped_discs(keys, [3.5 + 2.43j, 3.5 + 2.77j], 0.17)
    assert ending.outcome == "stuck" and gap > 0 and (ends.real < 3.5).all()
    named = re.search(r"does not get through at \((.*), (.*?)\)", ending.reason).groups()
    assert_allclose(np.float64(named), [3.5, 2.6], atol=0.25)


def test_a_wall_is_solid_in_physics_and_shows_in_its_scans(tmp_path):
    needs("mujoco")
    keys = {"map": TwoRooms(tmp_path).file, "robots": robots_at([3, 1], [1, 1])}
    scenario = swarm_of(**keys, motion=BURGER | {"physics": True}).scenario
    starts, rngs = Pose.of([[3, 1, 0], [1, 1, 0]]), [np.random.default_rng(0)]
    bases = kind_of_bases(scenario)(scenario.motion, starts, rngs, scenario.world)
    ranges = bases.cast(starts.position, np.array([[1, 1j], [-1, -1j]]))
    assert_allclose(ranges, [[0.45, 3], [1, 1]], atol=0.02)
    assert 0.3 < bases.gaps()[0] < 0.45
    for step in range(80):
        bases.send(step * 0.05, Velocity(np.array([0.2 + 0j, 0]), np.zeros(2)))
        bases.advance(step * 0.05, 0.05)
    assert bases.gaps()[0] < 0 and 3.3 < bases.true_pose.position[0].real < 3.45


@pytest.mark.parametrize(
    ("starts", "corners"),
    [
        ([[0.3, 0], [3, 0.3], [3, -0.5]], [-0.5 - 1j, 1 - 1j, 1 + 1j, -0.5 + 1j]),
        ([[0, 0], [4, 0.3], [0, 1], [4, 1]], [2 - 2.5j, 2 + 2.5j]),
    ],
    ids=["in a U", "behind a wall"],
)
def test_robots_that_send_their_positions_get_out_from_among_discs(starts, corners):
    keys = {"robots": robots_at(*starts), "obstacles": wall_of_discs(*corners)}
    _, poses, ending = trajectory(**keys, motion=BURGER, tolerance=0.05)
    assert ending.outcome == "gathered" and np.ptp(poses[-1, :, 2:4], axis=0).max() < 1


@pytest.mark.slow
def test_a_wedge_that_sends_its_positions_passes_a_door_of_discs():
    wall = wall_of_discs(1.2 - 2.5j, 1.2 - 0.5j) + wall_of_discs(1.2 + 0.5j, 1.2 + 2.5j)
    keys = {"robots": robots_at(*WEDGE), "obstacles": wall, "formation": {"shape": "wedge"}}
    _, poses, ending = trajectory(
        **keys, motion=BURGER, leaders=["a"], route={"waypoints": [[2.6, 0]]}
    )
    assert ending.outcome == "arrived" and ending.smallest_gap > 0
    assert_allclose(poses[-1, :, 2:4], shape_at("wedge", 5, 2.6, 0), atol=0.05)
