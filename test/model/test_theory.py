"""The paper's propositions, as seeded properties."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from consensus_ros import theory
from consensus_ros.model import topology
from consensus_ros.model.disturbance import xi
from support import WORKED_GAINS, WORKED_STATES

seeded = pytest.mark.parametrize("seed", range(12))


def random_network(seed):
    rng = np.random.default_rng(seed)
    arcs = topology.random_digraph(int(rng.integers(3, 9)), int(rng.integers(1, 4)), rng)
    return rng, arcs.size, lambda: arcs.dense(rng.uniform(0.1, 10, len(arcs)))


def test_worked_case_steps():
    step = theory.sigma_matrix(WORKED_GAINS, 0.5)
    assert_allclose(step @ WORKED_STATES[0], WORKED_STATES[1], atol=1e-15)
    assert_allclose(step @ WORKED_STATES[1], WORKED_STATES[2], atol=1e-15)


@pytest.mark.parametrize(("sigma", "rate"), [(0.5, 0.500692), (0.2, 0.789475)])
def test_worked_case_weights_limit_and_rate(sigma, rate):
    step = theory.sigma_matrix(WORKED_GAINS, sigma)
    assert_allclose(theory.left_eigenvector(step), np.array([20, 17, 4, 20]) / 61)
    assert theory.consensus_limit(step, np.array(WORKED_STATES[0])) == pytest.approx(145 / 61)
    assert theory.convergence_rate(step) == pytest.approx(rate, abs=1e-6)


def test_limit_depends_on_per_robot_sigmas():
    step = theory.sigma_matrix(WORKED_GAINS, [0.2, 0.4, 0.6, 0.8])
    assert_allclose(theory.left_eigenvector(step), np.array([120, 51, 8, 30]) / 209)
    assert theory.consensus_limit(step, np.array(WORKED_STATES[0])) == pytest.approx(13 / 11)


@seeded
def test_d_is_row_stochastic_and_primitive(seed):
    rng, size, draw = random_network(seed)
    step = theory.sigma_matrix(draw(), rng.uniform(0.01, 0.99, size))
    assert theory.is_row_stochastic(step) and theory.is_primitive(step)


@seeded
def test_perron_matrix_is_stochastic_exactly_below_its_bound(seed):
    _, size, draw = random_network(seed)
    gains = draw()
    bound = theory.epsilon_bound(gains)
    inside = theory.perron_matrix(gains, 0.99 * bound)
    assert_allclose(inside, np.eye(size) - 0.99 * bound * theory.laplacian(gains), atol=1e-14)
    assert theory.is_row_stochastic(inside) and theory.is_primitive(inside)
    assert not theory.is_row_stochastic(theory.perron_matrix(gains, 1.01 * bound))


@seeded
def test_perron_matrix_is_the_sigma_rule_with_sigma_epsilon_times_gain_sum(seed):
    gains = random_network(seed)[2]()
    epsilon = 0.7 * theory.epsilon_bound(gains)
    special = theory.sigma_matrix(gains, epsilon * gains.sum(axis=1))
    assert_allclose(special, theory.perron_matrix(gains, epsilon), atol=1e-14)


@seeded
def test_product_of_primitive_matrices_with_positive_diagonals_is_one_too(seed):
    rng = np.random.default_rng(seed)
    one, other = (topology.random_digraph(7, 1, rng).dense(rng.uniform(0.1, 1, 7)) for _ in "12")
    product = (one + np.eye(7)) @ (other + np.eye(7))
    assert theory.is_primitive(product) and (np.diag(product) > 0).all()


def test_a_cycle_and_a_split_graph_are_not_primitive():
    assert not theory.is_primitive(np.roll(np.eye(4), 1, axis=0))
    assert not theory.is_primitive(np.eye(4))
    with pytest.raises(ValueError, match="strongly connected"):
        theory.left_eigenvector(np.eye(4))


@seeded
def test_every_row_stochastic_matrix_is_a_perron_matrix(seed):
    rng = np.random.default_rng(seed)
    matrix, epsilon = rng.dirichlet(np.ones(5), 5), rng.uniform(0.1, 3)
    gains = theory.graph_behind(matrix, epsilon)
    assert_allclose(theory.perron_matrix(gains, epsilon), matrix, atol=1e-14)
    assert ((gains > 0) == ~np.eye(5, dtype=bool)).all()
    symmetric = theory.perron_matrix(gains + gains.T, 0.4 * theory.epsilon_bound(gains + gains.T))
    behind = theory.graph_behind(symmetric, epsilon)
    assert_allclose(behind, behind.T)


@seeded
def test_a_balanced_digraph_reaches_the_average(seed):
    rng = np.random.default_rng(seed)
    cycles = (
        topology.random_digraph(6, 1, rng).dense(np.full(6, rng.uniform(1, 5))) for _ in "123"
    )
    gains = sum(cycles)
    assert theory.is_balanced(gains) and not theory.is_balanced(WORKED_GAINS)
    step = theory.perron_matrix(gains, 0.5 * theory.epsilon_bound(gains))
    assert_allclose(theory.left_eigenvector(step), 1 / 6)


@seeded
def test_limit_does_not_depend_on_a_shared_sigma(seed):
    rng, size, draw = random_network(seed)
    gains, starts = draw(), rng.normal(size=size)
    limit = theory.consensus_limit(theory.sigma_matrix(gains, 0.2), starts)
    assert_allclose(np.linalg.matrix_power(theory.sigma_matrix(gains, 0.7), 5000) @ starts, limit)


def test_weights_sum_over_the_robots_that_hear_i_not_those_that_i_hears():
    shares = WORKED_GAINS / WORKED_GAINS.sum(axis=1, keepdims=True)
    weights = theory.left_eigenvector(theory.sigma_matrix(WORKED_GAINS, 0.5))
    assert_allclose(weights @ shares, weights)
    as_printed = [
        sum(weights[j] * shares[j, i] for j in np.flatnonzero(shares[i])) for i in range(4)
    ]
    assert not np.allclose(as_printed, weights)


@seeded
def test_a_round_splits_into_ideal_dynamics_and_a_disturbance(seed):
    rng, size, draw = random_network(seed)
    gains, states = draw(), rng.normal(size=size)
    ideal = theory.ideal_matrix(gains, 0.3) @ states
    pushed = theory.disturbance_matrix(gains, 0.3) @ theory.disturbance(gains, states)
    assert_allclose(ideal + pushed, theory.sigma_matrix(gains, 0.3) @ states, atol=1e-14)


@seeded
def test_limit_identity_holds_with_the_zeros_of_xi_on_the_diagonal(seed):
    rng, arcs, disturbances = np.random.default_rng(seed), topology.complete(5), []
    starts = states = rng.uniform(0, 6, 5)
    for _ in range(80):
        gains = arcs.dense(rng.uniform(0, 10, 20))
        disturbances.append(theory.disturbance(gains, states))
        states = theory.sigma_matrix(gains, 0.5) @ states
    assert_allclose(states, theory.limit_from_disturbances(starts, 0.5, disturbances), atol=1e-12)
    as_printed = np.arange(25) % 5 != 0
    assert abs((as_printed - xi(5)) @ sum(disturbances)) > 1e-3


def test_naive_matrix_is_stochastic_only_without_fading():
    assert theory.is_row_stochastic(theory.naive_matrix((WORKED_GAINS > 0) * 1.0))
    assert not theory.is_row_stochastic(theory.naive_matrix(WORKED_GAINS))


def test_logarithms_turn_the_mean_into_the_geometric_mean():
    values = np.array([1.0, 2.0, 8.0, 16.0])
    assert theory.GEOMETRIC_MEAN.mean(values) == pytest.approx(4)
    assert_allclose(theory.GEOMETRIC_MEAN.agree(values, [1 - np.eye(4)] * 60, 0.5), 4)
    faded = theory.GEOMETRIC_MEAN.agree(values, [WORKED_GAINS] * 80, 0.5)
    assert_allclose(faded, np.prod(values ** (np.array([20, 17, 4, 20]) / 61)))
    with pytest.raises(ValueError, match="domain"):
        theory.GEOMETRIC_MEAN.mean(np.array([1.0, -1.0]))
