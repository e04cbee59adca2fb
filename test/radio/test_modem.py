import numpy as np
import pytest
from numpy.testing import assert_allclose

from consensus_ros.radio.bands import BandPlan, Link
from consensus_ros.radio.modem import POWER, Modem, Unheard
from consensus_ros.radio.transceiver import Transceiver

SIZE, RATE = 8192, 250e3
PLAN = BandPlan(2, RATE, SIZE, 2000)
TIME = np.arange(SIZE) / RATE


def modem(seed, plan=PLAN):
    return Modem(plan, np.random.default_rng(seed))


def noise(rng, snr_db=30):
    return np.sqrt(POWER / 2 * 10 ** (-snr_db / 10)) * (rng.standard_normal((SIZE, 2)) @ [1, 1j])


def tone(hz):
    return np.exp(2j * np.pi * hz * TIME)


def hear(listener, samples):
    return listener.demodulate(samples.astype(np.complex64))


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_powers_add_whatever_the_phases_and_carrier_offsets(dimensions):
    plan, rng = BandPlan(dimensions, RATE, SIZE, 2000), np.random.default_rng(0)
    signals, paths = rng.uniform(-1, 1, (2, dimensions)), np.array([0.5j, -1.2 + 0.3j])
    sent = [modem(seed, plan).modulate(signal) for seed, signal in enumerate(signals)]
    assert np.abs(sent).max() <= 1
    heard = hear(modem(9, plan), paths[0] * sent[0] * tone(3900) + paths[1] * sent[1] * tone(-3900))
    gains = abs(paths) ** 2
    assert_allclose([*heard.state_sum, heard.gain_sum], [*gains @ signals, gains.sum()], atol=0.005)


def test_a_partial_overlap_only_scales_the_gain_and_a_slope_cancels():
    signal = np.array([0.6, -0.3])
    sent = modem(0).modulate(signal)
    part = hear(modem(1), np.append(sent[SIZE // 2 :], np.zeros(SIZE // 2)))
    assert 0.4 < part.gain_sum < 0.5
    sloped = hear(modem(1), np.fft.ifft(np.fft.fft(sent) * np.sqrt(1 + 0.4 * np.fft.fftfreq(SIZE))))
    for heard in (part, sloped):
        assert_allclose(heard.state_sum / heard.gain_sum, signal, atol=0.002)


def test_what_is_not_a_robot_is_silence_with_its_reason():
    rng, sent = np.random.default_rng(0), modem(0).modulate(np.array([0.5, 0.5]))
    assert {hear(modem(1), noise(rng, snr)) for snr in range(-20, 80)} == {Unheard.NOISE}
    assert hear(modem(1), np.zeros(SIZE)) == Unheard.NOISE
    assert hear(modem(1), np.where(np.arange(SIZE) == 7, np.nan, sent)) == Unheard.NOT_FINITE
    assert (
        hear(modem(1), sent.view(np.float32).clip(-0.3, 0.3).view(np.complex64)) == Unheard.CLIPPED
    )
    assert hear(modem(1), sent * tone(22_000) + noise(rng)) == Unheard.UNBALANCED
    for hz in range(-120_000, 120_000, 7_000):
        assert isinstance(hear(modem(1), tone(hz) + noise(rng)), Unheard)


@pytest.mark.parametrize("strength", [0.03, 0.1, 3])
def test_a_steady_carrier_is_noticed_and_cut_out(strength):
    rng, sender, listener, signal = (
        np.random.default_rng(0),
        modem(0),
        modem(1),
        np.array([0.2, -0.4]),
    )
    windows = (sender.modulate(signal) + strength * tone(23_456) + noise(rng) for _ in range(40))
    heard = [hear(listener, window) for window in windows][10:]
    means = [h.state_sum / h.gain_sum for h in heard if not isinstance(h, Unheard)]
    assert listener.hears_a_carrier and len(means) > 20
    assert_allclose(np.mean(means, axis=0), signal, atol=0.005)


def test_a_radio_does_not_take_its_own_late_echo_for_a_neighbour():
    own, rng = modem(0), np.random.default_rng(0)
    heard = hear(
        own, own.modulate(np.array([0.9, 0.9])) + modem(1).modulate(np.zeros(2)) + noise(rng)
    )
    assert abs(heard.state_sum / heard.gain_sum).max() < 0.02


def test_a_small_bias_moves_a_robot_only_for_a_while_and_a_real_change_wakes_it():
    radio, other = Transceiver(Link(PLAN, 2.0, 0.04, 1), np.random.default_rng(0)), modem(1)

    def step(error):
        radio.send(None)
        radio.receive(other.modulate(np.array([error / 2, 0])))
        sums = radio.take_sums(np.zeros(2))
        return sums[0] / sums[2] if sums[2] else 0

    biased = [step(0.02) for _ in range(100)]
    assert biased[0] > 0.018 and not any(biased[40:])
    assert step(1.5) == step(0.02) == 0, "one wild round wakes nobody"
    assert [step(0.5) for _ in range(5)][-1] == pytest.approx(0.5, abs=0.01)


def test_noise_behind_a_dc_blocker_is_still_noise():
    rng, listener = np.random.default_rng(0), modem(1)
    notch = np.abs(np.fft.fftfreq(SIZE)) > 0.045
    for depth in (0, 0.3, 0.7):
        for _ in range(20):
            blocked = np.fft.ifft(np.fft.fft(noise(rng)) * np.where(notch, 1, depth))
            assert hear(listener, blocked) == Unheard.NOISE


def test_a_weak_signal_in_few_bits_is_not_called_clipped():
    rng = np.random.default_rng(0)
    samples = modem(0).modulate(np.array([0.5, 0])) + noise(rng, 10)
    heard = hear(modem(1), np.round(2.5 * samples))
    assert heard != Unheard.CLIPPED
