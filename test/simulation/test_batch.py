import numpy as np
import pytest

from consensus_ros.scenario.loading import load
from consensus_ros.simulation.batch import run_trials
from support import swarm_of, trajectory


@pytest.mark.parametrize(
    "keys",
    [
        {"robots": 30, "rounds": 40},
        {"robots": 7, "dimensions": 1, "tolerance": 1e-8},
        {"topology": {"kind": "random"}, "dimensions": 3, "tolerance": 1e-6, "rounds": 50},
        {"topology": {"kind": "random"}, "channel": {"reciprocal": True, "time_varying": False}},
        {"topology": {"kind": "ring"}, "channel": {"fading": "rayleigh", "noise_std": 0.3}},
        {"channel": {"half_duplex": True, "outage": 0.2, "correlation": 0.5}, "tolerance": 1e-3},
        {"protocol": {"kind": "laplacian", "decay": True}, "formation": {"shape": "wedge"}},
        {"protocol": {"kind": "naive"}},
        {"topology": {"kind": "range"}, "tolerance": 1e-3},
        {"protocol": {"kind": "tdma"}, "channel": {"outage": 0.2}, "tolerance": 1e-3},
        {"faults": [{"robot": "robot1", "from": 2, "until": 9}], "tolerance": 1e-3},
        {"motion": {"model": "holonomic"}, "start_size": 2, "tolerance": 0.02},
        {"motion": {"model": "unicycle", "sensing": "scan"}, "start_size": 1, "rounds": 4},
        {
            "motion": {"robot": "turtlebot4", "latency": 0.2, "pose_noise": 0.01},
            "robots": 3,
            "formation": {"shape": "line"},
            "start_size": 1.5,
            "tolerance": 0.05,
        },
    ],
)
def test_a_trial_in_a_batch_is_bit_for_bit_the_run_alone(keys):
    keys = {"robots": 6} | keys
    for trial in run_trials(load(keys), range(6)):
        states, _, ending = trajectory(**keys, seed=trial.seed)
        assert (trial.outcome, trial.rounds) == (ending.outcome, len(states) - 1)
        np.testing.assert_array_equal(trial.finals, states[-1] - swarm_of(**keys).offsets)


@pytest.mark.parametrize("reciprocal", [True, False])
def test_decay_tames_the_noise_experiment(reciprocal):
    trials = run_trials(load("noisy", {"channel.reciprocal": reciprocal}), range(400))
    assert np.median([trial.spread for trial in trials]) <= 0.05
    assert max(np.abs(trial.finals).max() for trial in trials) < 2.5
