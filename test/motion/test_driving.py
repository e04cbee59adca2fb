import numpy as np
import pytest

from consensus_ros.model.arrays import spread
from consensus_ros.protocol.events import Outcome
from consensus_ros.world.plane import wrap
from support import closest_approach, robots_at, swarm_of, trajectory

both_models = pytest.mark.parametrize("model", ["unicycle", "holonomic"])


def assert_safe(poses):
    moves = np.diff(poses, axis=0)
    assert closest_approach(poses[:, :, 2:4]) > 0.2
    assert (np.linalg.norm(moves[..., 2:4], axis=-1) / moves[..., 0]).max() <= 0.22 + 1e-9
    assert (np.abs(wrap(moves[..., 4])) / moves[..., 0]).max() <= 2.84 + 1e-9


@both_models
@pytest.mark.parametrize("shape", ["line", "circle", "grid", "wedge"])
def test_crowded_robots_reach_each_shape_without_contact(model, shape):
    keys = {"robots": 8, "start_size": 2, "motion": {"model": model}, "formation": {"shape": shape}}
    states, poses, ending = trajectory(**keys, tolerance=0.02)
    assert ending.outcome == Outcome.CONVERGED
    assert spread(states[-1] - swarm_of(**keys).offsets) <= 0.02
    assert_safe(poses)


@both_models
@pytest.mark.parametrize("count", [2, 4, 8])
def test_a_perfectly_symmetric_swap_is_resolved(model, count):
    angles = np.arange(count) * 2 * np.pi / count
    starts = np.column_stack([np.cos(angles), np.sin(angles)]).round(12)
    robots = [
        robot | {"offset": -start, "yaw": angle + np.pi}
        for robot, start, angle in zip(robots_at(*starts), starts, angles, strict=True)
    ]
    states, poses, ending = trajectory(
        robots=robots, motion={"model": model}, channel={"fading": "ideal"}, tolerance=0.02
    )
    assert ending.outcome == Outcome.CONVERGED
    assert np.abs(states[-1] - states[-1].mean(axis=0) + starts).max() < 0.02
    assert_safe(poses)


@both_models
@pytest.mark.parametrize("kind", ["complete", "ring"])
def test_twenty_robots_gather_and_come_to_rest(model, kind):
    states, poses, ending = trajectory(
        robots=20, topology={"kind": kind}, motion={"model": model}, tolerance=1e-6
    )
    assert ending.outcome == Outcome.GATHERED and ending.outcome.is_success
    assert np.linalg.norm(states[-1] - states[-1].mean(axis=0), axis=1).max() < 1.2
    assert np.abs(poses[-1, :, 2:] - poses[-10, :, 2:]).max() < 1e-12
    assert_safe(poses)


def test_a_unicycle_never_moves_sideways():
    _, poses, _ = trajectory(robots=4, motion={"model": "unicycle"}, rounds=20)
    moves = np.diff(poses, axis=0)
    headings = poses[:-1, :, 4] + wrap(moves[..., 4]) / 2
    assert np.abs(moves[..., 3] * np.cos(headings) - moves[..., 2] * np.sin(headings)).max() < 1e-12


@both_models
def test_robots_stay_in_the_arena_and_still_form_up(model):
    _, poses, ending = trajectory(
        robots=robots_at([0.2, 0.2], [0.6, 0.2], [1.0, 0.2], [0.2, 0.6]),
        motion={"model": model, "arena": {"x": [0, 2], "y": [0, 2]}},
        formation={"shape": "circle", "spacing": 0.9},
        tolerance=0.02,
    )
    assert ending.outcome == Outcome.CONVERGED
    assert poses[:, :, 2:4].min() >= 0.1 and poses[:, :, 2:4].max() <= 1.9


def test_robots_that_cannot_pass_in_a_corridor_are_reported_stuck():
    one, other = robots_at([-1, 0], [1, 0])
    _, poses, ending = trajectory(
        robots=[one | {"offset": [0.5, 0]}, other | {"offset": [-0.5, 0]}],
        motion={"model": "unicycle", "arena": {"x": [-2, 2], "y": [-0.16, 0.16]}},
        tolerance=0.02,
    )
    assert ending.outcome == Outcome.STUCK and "no progress" in ending.reason
    assert_safe(poses)
