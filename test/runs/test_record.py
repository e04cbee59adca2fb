import json
import resource
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from consensus_ros import InputError, Record, export, simulate, verify
from support import ROOT, WORKED_GAINS, WORKED_STATES, needs, read_csv

FIXTURES = ROOT / "test/fixtures"


def test_an_existing_record_is_never_overwritten(tmp_path):
    simulate("ring", tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for overwrite in (lambda: simulate("star", tmp_path), lambda: export(tmp_path, tmp_path)):
        with pytest.raises(InputError, match="never overwritten"):
            overwrite()
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_record_cut_at_any_byte_verifies_up_to_its_last_whole_round(tmp_path):
    states = simulate({"robots": 2, "dimensions": 1, "rounds": 3}, tmp_path).states()
    (tmp_path / "result.json").unlink()
    whole, counts = (tmp_path / "rounds.bin").read_bytes(), set()
    for length in range(len(whole) + 1):
        (tmp_path / "rounds.bin").write_bytes(whole[:length])
        record = Record(tmp_path)
        result = verify(record)
        assert result.ok == (result.rounds > 0) and record.outcome == "interrupted"
        assert_array_equal(record.states(), states[: len(record.states())])
        counts.add(result.rounds)
    assert counts == {0, 1, 2, 3}


@pytest.mark.parametrize("command", ["simulate", pytest.param("run", marks=pytest.mark.ros)])
def test_a_record_that_cannot_grow_ends_the_run_and_still_verifies(tmp_path, command):
    # Far above the size of the shared memory that DDS maps, which the limit applies to as well.
    limit = 3_000_000
    result = subprocess.run(
        [sys.executable, "-m", "consensus_ros", command, "complete", "--out", tmp_path,
         "--set", "robots=40", "--set", "tolerance=null", "--set", "rounds=5000"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True, text=True, timeout=200,
    )  # fmt: skip
    assert result.returncode == 1 and 'File "' not in result.stderr
    assert "the record cannot be written" in result.stderr
    assert verify(tmp_path).ok and verify(tmp_path).rounds > 100


def test_a_newer_format_or_a_damaged_header_is_refused(tmp_path):
    header = simulate("ring", tmp_path).folder / "run.json"
    header.write_text(json.dumps(json.loads(header.read_text()) | {"version": 99}))
    with pytest.raises(InputError, match="upgrade"):
        Record(tmp_path)
    header.write_text("{")
    with pytest.raises(InputError, match="damaged"):
        Record(tmp_path)


def test_a_version_1_record_and_its_scenario_still_open_whole(tmp_path):
    record = Record(FIXTURES / "v1/worked_case")
    assert_allclose(record.states()[:3, :, 0], WORKED_STATES, atol=1e-15)
    assert_array_equal(list(record.gains()), [WORKED_GAINS] * 4)
    assert (record.names, record.outcome, verify(record).rounds) == (tuple("abcd"), "completed", 4)
    assert_allclose(simulate(record.folder / "scenario.yaml", tmp_path).states(), record.states())


def test_a_version_1_record_with_poses_noise_and_sparse_gains_still_opens_whole(tmp_path):
    record = Record(FIXTURES / "v1/driving")
    assert verify(record).ok and verify(record).rounds == 4
    export(record, tmp_path / "csv")
    assert len(read_csv(tmp_path / "csv/poses.csv")) == 3 * (1 + 4 * 2 + 10)
    assert len(read_csv(tmp_path / "csv/noise.csv")) == 3 * 4
    assert verify(simulate(record.folder / "scenario.yaml", tmp_path / "again")).rounds == 4


def test_csv_floats_round_trip(tmp_path):
    record = simulate({"robots": 3, "dimensions": 3, "rounds": 4}, tmp_path / "record")
    export(record, tmp_path / "csv")
    states, gains = read_csv(tmp_path / "csv/states.csv"), read_csv(tmp_path / "csv/gains.csv")
    assert list(states[0]) == ["round", "robot", "x", "y", "z"]
    assert list(gains[0]) == ["round", "receiver", "sender", "gain"]
    assert [
        float(row[axis]) for row in states for axis in "xyz"
    ] == record.states().ravel().tolist()
    matrices = np.zeros((4, 3, 3))
    for row in gains:
        matrices[int(row["round"]), int(row["receiver"][-1]), int(row["sender"][-1])] = row["gain"]
    assert_array_equal(matrices, list(record.gains()))
    assert not (tmp_path / "csv/poses.csv").exists()


@pytest.mark.parametrize(("model", "name"), [("ideal", "run.mcap"), ("unicycle", "bag")])
def test_another_library_reads_the_bag_back(tmp_path, model, name):
    needs("rosbags")
    decoders = [needs("mcap_ros2.decoder").DecoderFactory()]
    record = simulate({"robots": 3, "rounds": 5, "motion": {"model": model}}, tmp_path / "record")
    export(record, tmp_path / name, format="mcap")
    assert name == "run.mcap" or (tmp_path / name / "metadata.yaml").exists()
    topics = {}
    with next(tmp_path.rglob("*.mcap")).open("rb") as file:
        reader = needs("mcap.reader").make_reader(file, decoder_factories=decoders)
        for _, channel, _, message in reader.iter_decoded_messages():
            topics.setdefault(channel.topic, []).append(message)
    assert set(topics) == {"/markers", "/robot0/pose", "/robot1/pose", "/robot2/pose"}
    final, position = record.states()[-1], topics["/robot1/pose"][-1].pose.position
    assert [position.x, position.y] == final[1].tolist()
    robots, setpoints, links = topics["/markers"][-1].markers
    assert [[point.x, point.y] for point in robots.points] == final.tolist()
    assert (len(topics["/markers"]), len(setpoints.points), len(links.points)) == (6, 3, 12)


def test_a_version_2_record_with_a_leader_velocities_and_a_new_shape_still_opens_whole(tmp_path):
    record = Record(FIXTURES / "v2/flock")
    result, (first, *_, last) = verify(record), record.snapshots()
    assert (result.ok, result.rounds, result.setpoints) == (True, 12, 36)
    assert last.states.shape == (3, 4) and last.states[1, 2] > 0
    assert first.offsets[:, 1].any() and not last.offsets[:, 1].any()
    assert_allclose(
        simulate(record.folder / "scenario.yaml", tmp_path).states()[0], first.positions
    )


def test_a_version_2_record_of_a_radio_link_still_opens_whole():
    record = Record(FIXTURES / "v2/radio")
    result = verify(record)
    assert (result.ok, result.rounds) == (True, 6)
    assert record.states().shape[1:] == (3, 2) and any(g.any() for g in record.gains())


def test_a_version_3_record_with_a_map_and_references_still_opens_whole(tmp_path):
    record = Record(FIXTURES / "v3/rooms")
    result, (first, *_, last) = verify(record), record.snapshots()
    assert (result.ok, result.rounds) == (True, 6) and result.trajectory_deviation < 1e-12
    assert record.world.walls.occupancy.shape == (80, 140) and last.states.shape == (3, 12)
    assert_allclose(record.states()[0], first.positions)
    assert last.aims.heading > 0.3 and verify(simulate(record.folder / "scenario.yaml", tmp_path))
