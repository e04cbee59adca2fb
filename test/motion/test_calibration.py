"""The figures that `check --drive` works out, from readings with a known truth."""

import numpy as np
import pytest

from consensus_ros.motion.calibration.response import Move


@pytest.mark.parametrize("latency", [0, 0.12, 0.7])
@pytest.mark.parametrize("gain", [0.5, 1.2])
def test_a_latency_is_found_whatever_the_gain_and_the_noise(latency, gain):
    times, rng = np.arange(-0.5, 3, 0.05), np.random.default_rng(0)
    commands = [(time, 0, 0.8 * (time < 1.249)) for time in times[10:]]
    yaws = 3 + gain * 0.8 * (times - latency).clip(0, 1.25)
    poses = rng.normal([0 * times, 0 * times, np.angle(np.exp(1j * yaws))], 0.005)
    move = Move(np.array(commands), np.column_stack([times, *poses]))
    assert move.latency(of_the_turn=True) == pytest.approx(latency, abs=0.02)
    assert move.turn / move.told[1] == pytest.approx(gain, abs=0.02)
