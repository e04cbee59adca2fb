"""A rule that sends other numbers than its state, and keeps an input of its own to itself.

It takes what the fixture below puts in place: its file, its matrix model and its schema entries.
"""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from consensus_ros import export, load_scenario, report, simulate, verify
from consensus_ros.model import matrix
from consensus_ros.model.rules.base import Superposition
from consensus_ros.model.rules.laplacian import LaplacianRule
from consensus_ros.scenario.schema import subschema
from consensus_ros.simulation.batch import run_trials
from support import read_csv, refusal, robots_at
from support.network import Network

STARTS, MASSES = np.array([[0, 0], [4, 0], [0, 2], [1, 1]]), np.array([1, 3, 0.5, 1])
ROBOTS = [r | {"mass": mass} for r, mass in zip(robots_at(*STARTS), MASSES.tolist(), strict=True)]
del ROBOTS[0]["mass"]
KEYS = {
    "robots": ROBOTS,
    "protocol": {"kind": "barycentre"},
    "channel": {"reciprocal": True, "outage": 0.3},
    "rounds": 120,
}


class Barycentre(LaplacianRule):
    """Averages mass times start, and mass. A robot stands at their ratio, which it never sends.

    Its third vector of memory counts the rounds, far beyond reach, and is not sent either.
    """

    memory, sends, inputs = 3, 2, {"mass": 1.0}

    def first_memory(self, position, inputs):
        mass = [inputs["mass"]] * len(position)
        return [x * inputs["mass"] for x in position] + mass + [1000.0] * len(position)

    def signal(self, state):
        return state[len(state) // 4 : -len(state) // 4]

    def next_state(self, state, sums, gain_sum, step, period):
        heard = (Superposition(total, gain_sum) for total in sums)
        mixed = [self.update(*pair, step) for pair in zip(self.signal(state), heard, strict=True)]
        size = len(state) // 4
        position = [mixed[axis] / mixed[size + axis] for axis in range(size)]
        return position + mixed + [count + 1 for count in state[-size:]]


def barycentre_update(states, mixed, period):
    moments, masses = np.hsplit(mixed, 2)
    return np.hstack([moments / masses, mixed, np.hsplit(states, 4)[3] + 1])


@pytest.fixture(autouse=True)
def new_rule(monkeypatch):
    file = SimpleNamespace(RULE=Barycentre())
    monkeypatch.setitem(sys.modules, "consensus_ros.model.rules.barycentre", file)
    model = matrix.MatrixModel(
        matrix.MODELS["laplacian"].coefficients,
        memory_update=barycentre_update,
        signal=lambda states: np.hstack(np.hsplit(states, 4)[1:3]),
    )
    monkeypatch.setitem(matrix.MODELS, "barycentre", model)
    names = subschema(("protocol", "kind"))["anyOf"][0]
    monkeypatch.setitem(names, "enum", [*names["enum"], "barycentre"])
    monkeypatch.setitem(subschema(("robots", 0))["properties"], "mass", {"type": "number"})


def test_robots_meet_at_the_mean_that_their_own_inputs_weigh(tmp_path):
    record = simulate(KEYS, tmp_path)
    assert_allclose(record.states()[-1], [MASSES @ STARTS / MASSES.sum()] * 4, atol=1e-9)
    assert next(record.rounds()).transmission.heard.shape == (4, 2 * 2 + 1)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"faults": [{"robot": "b", "until": 9}], "formation": {}},
        {"robots": [ROBOTS[0] | {"mass": 1000}, *ROBOTS[1:]]},
    ],
)
def test_the_simulator_a_batch_and_the_round_protocol_agree_and_verify(tmp_path, more):
    simulated = simulate(KEYS | more, tmp_path / "simulated")
    networked = Network(tmp_path / "networked", KEYS | more, loss=0.2).run()
    assert_array_equal(networked.states(), simulated.states())
    trial = run_trials(load_scenario(KEYS | more), range(3))[0]
    assert_array_equal(trial.finals, simulated.states()[-1] - simulated.offsets)
    assert verify(simulated).ok and verify(networked).ok and verify(networked).setpoints > 400


def test_a_table_gives_the_inputs_and_the_record_keeps_them(tmp_path):
    table = tmp_path / "robots.csv"
    table.write_text("name,x,y,mass\na,0,0,\nb,4,0,3\nc,0,2,0.5\nd,1,1,1\n")
    record = simulate(KEYS | {"robots": {"file": str(table)}}, tmp_path / "record")
    assert_array_equal(record.states(), simulate(KEYS).states())
    assert verify(record).ok
    copy = record.folder / "robots.csv"
    copy.write_text(copy.read_text().replace(",3.0", ",2.0"))
    assert "differ in the robots' inputs" in verify(record).failure


def test_its_record_is_exported_and_reported(tmp_path):
    record = simulate(KEYS, tmp_path / "record")
    export(record, tmp_path / "csv")
    assert len(read_csv(tmp_path / "csv/states.csv")) == 4 * 121
    assert "120 rounds verify" in report(record).read_text()


def test_it_takes_no_leader():
    assert "does not send the robots' states" in refusal(KEYS | {"leaders": ["a"]})
