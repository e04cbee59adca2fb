"""A record keeps its map, and shows it."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from consensus_ros import Record, simulate, verify
from consensus_ros.runs.bag_export import export_bag
from support import needs, robots_at
from support.maps import TwoRooms


@pytest.fixture
def record(tmp_path):
    (tmp_path / "lab").mkdir()
    keys = {"map": TwoRooms(tmp_path / "lab").file, "robots": robots_at([3, 2.4], [4, 2.9])}
    made = simulate(keys | {"motion": {"model": "unicycle"}, "rounds": 20}, tmp_path / "record")
    shutil.rmtree(tmp_path / "lab")
    return Record(made.folder)


def test_a_record_runs_again_without_the_map_that_it_was_given(record, tmp_path):
    again = simulate(record.folder / "scenario.yaml", tmp_path / "again")
    assert verify(record).ok
    assert_array_equal(*(np.concatenate(list(each.poses())) for each in (record, again)))


def test_a_record_whose_map_was_changed_or_lost_does_not_verify(record):
    image = Image.open(record.folder / "map.png")
    image.putpixel((3, 3), 0)
    image.save(record.folder / "map.png")
    assert "differ in the map" in verify(Record(record.folder)).failure
    Path(record.folder, "map.png").unlink()
    assert "map.png is missing" in verify(Record(record.folder)).failure


def test_the_picture_has_the_wall_where_it_stands(record):
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    canvas = FigureCanvasAgg(Figure(dpi=200))
    axes = record.plot(canvas.figure.add_subplot())
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    in_a_wall, in_the_door, in_a_room = (
        pixels[int(y), int(x), 0]
        for x, y in axes.transData.transform([(3.5, 1.4), (3.5, 2.9), (3, 1)])
    )
    assert in_a_wall < 120 and in_the_door == in_a_room == 255


def test_a_bag_has_the_map_as_a_latched_topic(record, tmp_path):
    needs("rosbags")
    from rosbags.highlevel import AnyReader

    export_bag(record, tmp_path / "bag")
    with AnyReader([tmp_path / "bag"]) as bag:
        ((topic, _, raw),) = bag.messages([c for c in bag.connections if c.topic == "/map"])
        grid = bag.deserialize(raw, topic.msgtype)
    assert topic.ext.offered_qos_profiles[0].durability.name == "TRANSIENT_LOCAL"
    cells = grid.data.reshape(grid.info.height, grid.info.width)
    assert cells.shape == (80, 140) and (cells[28, 70], cells[52, 70]) == (100, 0)
