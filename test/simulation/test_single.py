import numpy as np
import pytest
from numpy.testing import assert_allclose

from consensus_ros.protocol.events import Outcome
from support import WORKED_STATES, robots_at, swarm_of, trajectory, worked_case

NOISY = {"topology": {"kind": "ring"}, "channel": {"fading": "rayleigh", "noise_std": 0.3}}


def test_worked_case():
    states, _, ending = trajectory(**worked_case(rounds=60))
    assert_allclose(states[:3, :, 0], WORKED_STATES, atol=1e-15)
    assert_allclose(states[-1], 145 / 61)
    assert len(states) == 61 and ending.outcome == Outcome.COMPLETED


@pytest.mark.parametrize("seed", range(15))
def test_strongly_connected_graphs_agree_and_the_hull_never_grows(seed):
    rng = np.random.default_rng(seed)
    starts = rng.normal(size=(rng.integers(2, 12), rng.integers(1, 4)))
    states, _, ending = trajectory(
        robots=[robot | {"sigma": rng.uniform(0.1, 0.9)} for robot in robots_at(*starts)],
        topology={"kind": "random", "degree": rng.integers(1, 4)},
        channel={"time_varying": bool(seed % 2)},
        tolerance=1e-9,
        seed=seed,
    )
    assert ending.outcome == Outcome.CONVERGED
    support = (states @ rng.normal(size=(starts.shape[1], 50))).max(axis=1)
    assert np.diff(support, axis=0).max() <= 1e-14


def test_a_run_that_misses_its_tolerance_says_so():
    states, _, ending = trajectory(robots=5, rounds=3, tolerance=1e-9)
    assert len(states) == 4 and ending.outcome == Outcome.MISSED


@pytest.mark.parametrize("fading", ["uniform", "rayleigh", "nakagami"])
@pytest.mark.parametrize("kind", ["ring", "star", "line", "complete", "random", "range"])
@pytest.mark.parametrize("varying", [True, False])
def test_laplacian_rule_reaches_the_exact_average_with_reciprocal_gains(fading, kind, varying):
    states, _, _ = trajectory(
        robots=6,
        topology={"kind": kind},
        channel={"fading": fading, "reciprocal": True, "time_varying": varying, "outage": 0.1},
        protocol={"kind": "laplacian"},
        tolerance=1e-10,
    )
    assert np.abs(states[-1] - states[0].mean(axis=0)).max() < 1e-9


def test_tdma_reaches_the_exact_average_whatever_the_fading():
    states, _, _ = trajectory(
        robots=7, topology={"kind": "star"}, protocol={"kind": "tdma"}, tolerance=1e-10
    )
    assert np.abs(states[-1] - states[0].mean(axis=0)).max() < 1e-9


def test_naive_rule_works_only_without_fading():
    keys = {"robots": 5, "protocol": {"kind": "naive"}, "tolerance": 1e-9}
    assert trajectory(**keys, channel={"fading": "ideal"})[2].outcome == Outcome.CONVERGED
    assert trajectory(**keys)[2].outcome == Outcome.DIVERGED


def test_a_diverging_run_stops_before_any_absurd_setpoint():
    states, _, ending = trajectory(
        robots=robots_at(*np.linspace(-2.5, 2.5, 6)), **NOISY, rounds=2000
    )
    assert ending.outcome == Outcome.DIVERGED and "laplacian" in ending.reason
    assert np.abs(states).max() <= 50


def test_a_noisy_swarm_at_map_coordinates_behaves_like_one_at_zero():
    starts, shift = np.random.default_rng(0).normal(size=(6, 2)), np.array([500_000, 5_800_000])
    keys = NOISY | {"protocol": {"kind": "laplacian", "decay": True}, "rounds": 500}
    here, there = (trajectory(robots=robots_at(*starts + s), **keys)[0] for s in (0, shift))
    assert_allclose(there - shift, here, rtol=0, atol=1e-7)


def test_a_robot_that_hears_nobody_holds_still_even_with_noise():
    states, _, _ = trajectory(robots=2, channel={"outage": 0.999999, "noise_std": 1}, rounds=5)
    assert (states == states[0]).all()


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_ideal_robots_take_up_a_formation(dimensions):
    keys = {"robots": 5, "dimensions": dimensions, "formation": {"shape": "line", "spacing": 2}}
    final = trajectory(**keys, tolerance=1e-9)[0][-1]
    assert_allclose(np.diff(final, axis=0), [[2, 0, 0][:dimensions]] * 4, atol=1e-8)
    assert swarm_of(**keys).starts.shape == (5, dimensions)
