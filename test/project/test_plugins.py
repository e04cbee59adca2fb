"""The example in docs/examples, which edits nothing in the package."""

import dataclasses
import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from consensus_ros import Rule, run, simulate, sweep, verify
from support import ROOT, trajectory

KEYS = {
    "robots": 8,
    "channel": {"fading": "my_radio:shadowing"},
    "protocol": {"kind": "my_radio:cautious"},
    "tolerance": 1e-9,
}


@pytest.fixture(autouse=True)
def example_on_the_path(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/examples")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "docs/examples"), prepend=os.pathsep)


def test_a_users_fading_and_rule_are_simulated_and_verified(tmp_path):
    record = simulate(KEYS, tmp_path)
    assert record.outcome == "converged" and verify(record).ok and verify(record).note is None
    gains = np.array(list(record.gains()))
    assert stats.kstest(gains[gains > 0], stats.lognorm(0.5).cdf).pvalue > 0.01


@pytest.mark.ros
def test_they_run_on_ros_too(tmp_path):
    assert_array_equal(run(KEYS, tmp_path, processes="single").states(), trajectory(**KEYS)[0])


def test_a_wrong_matrix_fails_and_a_missing_one_is_noted(tmp_path, monkeypatch):
    import my_radio

    record, rule = simulate(KEYS, tmp_path), my_radio.cautious
    wrong = dataclasses.replace(rule, matrix=lambda gains, _: np.eye(len(gains)))
    monkeypatch.setattr(my_radio, "cautious", wrong)
    assert not verify(record).ok
    monkeypatch.setattr(my_radio, "cautious", dataclasses.replace(rule, matrix=None))
    assert "only the channel's sums" in str(verify(record))


def test_a_rule_made_of_lambdas_can_be_swept_on_several_workers(tmp_path, monkeypatch):
    import my_radio

    rule = Rule(lambda *arguments: my_radio.cautious_update(*arguments))
    monkeypatch.setattr(my_radio, "cautious", rule)
    assert sweep(KEYS, tmp_path / "rows.csv", trials=4, workers=2) == {"converged": 4}
