import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from support import robots_at, swarm_of

DISTRIBUTIONS = [
    ({"fading": "uniform", "low": 1, "high": 4}, stats.uniform(1, 3)),
    ({"fading": "rayleigh", "power": 2}, stats.rayleigh(scale=1)),
    ({"fading": "rician", "k_factor": 4}, stats.rice(8**0.5, scale=0.1**0.5)),
    ({"fading": "nakagami", "m": 0.7, "power": 4}, stats.nakagami(0.7, scale=2)),
]


def draw(rounds, robots=4, **channel):
    swarm = swarm_of(robots=robots, channel=channel)
    return swarm, swarm.new_channel().draw_gains(rounds)


@pytest.mark.parametrize(("channel", "reference"), DISTRIBUTIONS)
@pytest.mark.parametrize("correlation", [0, 0.8])
def test_gains_follow_the_distribution_of_scipy(channel, reference, correlation):
    swarm, gains = draw(3, robots=70, correlation=correlation, **channel)
    assert stats.kstest(gains[-1], reference.cdf).pvalue > 0.01
    assert swarm.propagation.fading.mean() == pytest.approx(reference.mean())


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_successive_gains_have_the_wanted_correlation(correlation):
    _, gains = draw(3000, fading="rayleigh", correlation=correlation)
    measured = np.corrcoef(gains[:-1].ravel(), gains[1:].ravel())[0, 1]
    assert measured == pytest.approx(correlation, abs=0.02)


def test_fixed_gains_differ_by_link_and_not_by_round():
    _, gains = draw(5, time_varying=False)
    assert (gains == gains[0]).all() and len(set(gains[0])) == 12


def test_reciprocal_links_fade_and_fail_together():
    swarm, gains = draw(2000, reciprocal=True, outage=0.3)
    assert_array_equal(gains, gains[:, swarm.arcs.reverse])
    assert (gains == 0).mean() == pytest.approx(0.3, abs=0.02)


def test_a_half_duplex_radio_never_sends_and_hears_at_once():
    swarm, gains = draw(2000, half_duplex=True)
    for matrix in map(swarm.arcs.dense, gains):
        assert not (matrix.any(axis=0) & matrix.any(axis=1)).any()
    assert (gains > 0).mean() == pytest.approx(0.25, abs=0.02)


def test_noise_is_gaussian():
    noise = draw(1, noise_std=0.3)[0].new_channel().draw_noise(500, 3)
    assert stats.kstest(noise.ravel(), stats.norm(0, 0.3).cdf).pvalue > 0.01


def test_path_loss_and_range_follow_the_current_positions():
    swarm = swarm_of(
        robots=robots_at(0, 1, 2),
        topology={"kind": "range", "range": 4.2},
        channel={"fading": "ideal", "path_loss_exponent": 4},
    )
    gains = swarm.new_channel().attenuate(np.ones(6), np.array([[0], [0.5], [4.5]]))
    assert_allclose(swarm.arcs.dense(gains), [[0, 1, 0], [1, 0, 1 / 16], [0, 1 / 16, 0]])


@pytest.mark.parametrize("channel", [channel for channel, _ in DISTRIBUTIONS])
@pytest.mark.parametrize("extra", [{}, {"correlation": 0.5, "outage": 0.2, "half_duplex": True}])
def test_drawing_in_blocks_gives_the_same_gains(channel, extra):
    swarm, block = draw(7, **channel, **extra)
    single = swarm.new_channel()
    assert_array_equal(block, [single.draw_gains(1)[0] for _ in range(7)])
