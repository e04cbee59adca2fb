import struct

import numpy as np
import pytest

from consensus_ros import Record, simulate, verify

pytestmark = pytest.mark.filterwarnings("ignore:.*may diverge")


def tamper(record, value, new, occurrence):
    """Change one stored number."""
    path = record.folder / "rounds.bin"
    pieces = path.read_bytes().split(struct.pack("<d", value))
    assert len(pieces) > occurrence + 1
    old, cut = struct.pack("<d", value), occurrence + 1
    path.write_bytes(old.join(pieces[:cut]) + struct.pack("<d", new) + old.join(pieces[cut:]))
    return verify(record.folder)


@pytest.mark.parametrize("size", [6, 80])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"channel": {"fading": "ideal"}, "dimensions": 1},
        {"channel": {"fading": "rician", "correlation": 0.9, "reciprocal": True}, "dimensions": 3},
        {"channel": {"fading": "nakagami", "outage": 0.6, "half_duplex": True}},
        {"channel": {"path_loss_exponent": 3}, "topology": {"kind": "range"}},
        {"channel": {"fading": "rayleigh", "noise_std": 0.3}, "rounds": 500},
        {"channel": {"noise_std": 0.3}, "protocol": {"kind": "laplacian", "decay": True}},
        {"protocol": {"decay": True}, "formation": {"shape": "grid"}},
        {"protocol": {"kind": "naive"}},
        {"protocol": {"kind": "tdma"}, "channel": {"outage": 0.2}},
        {"protocol": {"kind": "tdma", "epsilon": 0.2}},
        {"motion": {"model": "unicycle"}, "formation": {"shape": "circle"}, "rounds": 10},
    ],
)
def test_records_of_every_kind_verify(tmp_path, size, keys):
    result = verify(
        simulate({"robots": size, "topology": {"kind": "ring"}, "rounds": 40} | keys, tmp_path)
    )
    assert result.ok and result.rounds > 0 and result.step_deviation < 1e-12


def test_rounding_does_not_add_up_over_a_long_run(tmp_path):
    record = simulate({"robots": 5, "channel": {"time_varying": False}, "rounds": 5000}, tmp_path)
    assert verify(record).trajectory_deviation < 1e-14


@pytest.mark.parametrize("round_", [0, 4, 10])
@pytest.mark.parametrize("change", [1e-9, np.nan])
def test_a_changed_state_is_named_by_round_and_robot(tmp_path, round_, change):
    record = simulate({"robots": 5, "rounds": 10}, tmp_path)
    value = record.states()[round_, 3, 1]
    result = tamper(record, value, value + change, 0)
    assert not result and f"round {round_}," in result.failure and "'robot3'" in result.failure


def test_a_changed_state_or_setpoint_of_a_robot_that_drives_is_named(tmp_path):
    keys = {"robots": 4, "rounds": 6, "motion": {"model": "unicycle"}}
    record = simulate(keys, tmp_path / "state")
    value = record.states()[4, 2, 0]
    failure = tamper(record, value, value + 1e-9, 1).failure
    assert "round 4," in failure and "the state of 'robot2'" in failure
    record = simulate(keys, tmp_path / "setpoint")
    value = list(record.snapshots())[4].setpoints[1, 0]
    assert "round 3, robot 'robot1': its setpoint" in tamper(record, value, value + 1e-9, 0).failure


@pytest.mark.parametrize("kind", ["complete", "directed_ring"])
@pytest.mark.parametrize("factor", [1 + 1e-9, -1, np.nan, np.inf])
def test_a_changed_gain_is_named_even_where_it_cancels_out_of_d(tmp_path, kind, factor):
    record = simulate({"robots": 5, "topology": {"kind": kind}, "rounds": 10}, tmp_path)
    gain = list(record.gains())[6][2, 1]
    assert "round 6, robot 'robot2'" in tamper(record, gain, gain * factor, 0).failure


def test_a_record_made_with_another_sigma_does_not_verify(tmp_path):
    record = simulate({"robots": 4, "rounds": 5}, tmp_path)
    record.steps[1] = 0.51
    assert "round 0, robot 'robot1': its setpoint" in verify(record).failure


def test_a_finished_record_that_lost_rounds_or_is_garbled_does_not_verify(tmp_path):
    path = simulate({"robots": 4, "rounds": 10}, tmp_path).folder / "rounds.bin"
    whole = path.read_bytes()
    path.write_bytes(whole[:-1])
    assert "only 9 are left" in verify(Record(tmp_path)).failure
    path.write_bytes(whole.replace(b"heard", b"h?ard"))
    assert "damaged at byte" in verify(Record(tmp_path)).failure
