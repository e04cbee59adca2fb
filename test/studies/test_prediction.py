import numpy as np
import pytest
from numpy.testing import assert_allclose

from consensus_ros import InputError, analyze, theory
from consensus_ros.scenario.loading import load
from consensus_ros.simulation.batch import run_trials
from support import UNBALANCED, WORKED_EDGES, robots_at, swarm_of, trajectory, worked_case

FOUR = robots_at([0, 3], [1, -1], [2, 0.5], [6, 1])
SIX = robots_at([0, 3], [1, -1], [2, 0.5], [6, 1], [4, 4], [-2, 2])
CASES = {
    "ring": {"robots": SIX, "topology": {"kind": "ring"}},
    "star": {"robots": SIX, "topology": {"kind": "star"}, "channel": {"fading": "rayleigh"}},
    "unbalanced": {"robots": [FOUR[0] | {"sigma": 0.2}, *FOUR[1:]], "topology": UNBALANCED},
    "complete": {"robots": SIX, "protocol": {"sigma": 0.8}},
    "outages and some fixed gains": {
        "robots": FOUR,
        "topology": {"edges": WORKED_EDGES[:3] + UNBALANCED["edges"][3:]},
        "channel": {"outage": 0.3},
    },
    "outages": {"robots": FOUR, "topology": UNBALANCED, "channel": {"outage": 0.4}},
    "laplacian": {"robots": FOUR, "topology": UNBALANCED, "protocol": {"kind": "laplacian"}},
}


def test_fixed_gains_are_predicted_exactly():
    prediction = analyze(worked_case(tolerance=1e-6))
    assert prediction.value == pytest.approx([145 / 61]) and prediction.value_std == [0]
    assert prediction.rate == pytest.approx(0.500692, abs=1e-6)
    assert prediction.weights["c"] == pytest.approx(4 / 61)
    assert prediction.rounds == len(trajectory(**worked_case(tolerance=1e-6))[0]) - 1


def test_fixed_random_gains_are_those_of_the_seed():
    keys = {"robots": 7, "channel": {"time_varying": False}, "seed": 5, "tolerance": 1e-12}
    assert_allclose(analyze(keys).value, trajectory(**keys)[0][-1, 0])


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_meeting_point_is_within_5_percent_of_10000_trials(name):
    keys = CASES[name] | {"tolerance": 1e-5}
    prediction, trials = analyze(keys), run_trials(load(keys), range(10_000))
    values = np.array([trial.value for trial in trials])
    assert_allclose(prediction.value_std, values.std(axis=0), rtol=0.05)
    assert (np.abs(prediction.value - values.mean(axis=0)) < 0.05 * values.std(axis=0)).all()
    assert prediction.rounds == pytest.approx(np.median([t.rounds for t in trials]), rel=0.2)


@pytest.mark.parametrize(
    "keys",
    [
        *CASES.values(),
        CASES["ring"] | {"protocol": {"kind": "laplacian"}, "channel": {"reciprocal": True}},
    ],
)
def test_rate_is_that_of_the_second_moment_map_sampled_10000_times(keys):
    swarm = swarm_of(**keys)
    build = (
        theory.perron_matrix if swarm.scenario.protocol.kind == "laplacian" else theory.sigma_matrix
    )
    draws = swarm.new_channel().draw_gains(10_000)
    steps = np.array([build(swarm.arcs.dense(gains), swarm.steps) for gains in draws])
    steps -= steps.mean(axis=1, keepdims=True)
    second = np.einsum("kij,kab->iajb", steps, steps).reshape(swarm.size**2, -1) / len(steps)
    assert analyze(keys).rate == pytest.approx(
        max(abs(np.linalg.eigvals(second))) ** 0.5, rel=0.005
    )


@pytest.mark.parametrize(("size", "sigma"), [(5, 0.2), (5, 0.8), (30, 0.8), (200, 0.5)])
def test_complete_graph_matches_its_closed_form(size, sigma):
    keys = {"robots": size, "dimensions": 1, "protocol": {"sigma": sigma}}
    gains = np.random.default_rng(0).random((2_000_000 // size, size - 1))
    variance = (gains / gains.sum(axis=1, keepdims=True)).var()
    contraction = (1 - sigma * size / (size - 1)) ** 2 + sigma**2 * variance * (size - 1)
    std = (sigma**2 * variance * swarm_of(**keys).starts.var() / (1 - contraction)) ** 0.5
    prediction = analyze(keys)
    assert (prediction.rate**2, *prediction.value_std) == pytest.approx(
        (contraction, std), rel=0.005
    )


@pytest.mark.parametrize("accuracy", [0.2, 10])
def test_the_recommended_sigma_is_the_fastest_that_is_accurate_enough(accuracy):
    def at(sigma):
        return analyze(CASES["ring"] | {"protocol": {"sigma": sigma}})

    best = at(analyze(CASES["ring"], accuracy=accuracy).recommended_sigma)
    rivals = [p.rate for p in map(at, np.arange(0.02, 1, 0.04)) if p.rms_error <= accuracy]
    assert best.rms_error <= accuracy and best.rate <= min(rivals) + 1e-3


def test_an_accuracy_below_the_networks_bias_gets_no_sigma():
    prediction = analyze(CASES["star"], accuracy=0.01)
    assert prediction.recommended_sigma is None and "laplacian" in prediction.advice


@pytest.mark.filterwarnings("ignore:.*may diverge")
@pytest.mark.parametrize(
    "keys",
    [
        {"channel": {"noise_std": 0.1}},
        {"channel": {"correlation": 0.5}},
        {"channel": {"reciprocal": True}},
        {"channel": {"half_duplex": True}},
        {"channel": {"outage": 0.1, "time_varying": False}},
        {"topology": {"kind": "range"}},
        {"protocol": {"decay": True}},
        {"protocol": {"kind": "naive"}},
        {"motion": {"model": "unicycle"}},
        {"robots": 301},
    ],
)
def test_outside_its_assumptions_it_points_to_sweep(keys):
    with pytest.raises(InputError, match="cannot predict.*sweep"):
        analyze({"robots": 5} | keys)


def test_a_long_ring_with_fixed_gains_has_positive_weights_and_is_slow_not_unstable():
    keys = {"robots": 700, "topology": {"kind": "ring"}, "channel": {"time_varying": False}}
    prediction, swarm = analyze(keys), swarm_of(**keys)
    weights = np.array(list(prediction.weights.values()))
    step = theory.sigma_matrix(swarm.arcs.dense(swarm.new_channel().draw_gains(1)[0]), 0.5)
    assert 0 < weights.min() < 1e-12 and weights.sum() == pytest.approx(1)
    assert_allclose(weights @ step, weights, rtol=1e-9)
    assert prediction.rate < 1 and "too slowly" in prediction.advice
