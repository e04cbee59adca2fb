"""Reading Nav2's maps, and refusing what cannot be done in one."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from consensus_ros import load_scenario
from consensus_ros.scenario.swarm import Swarm
from support import refusal, robots_at
from support.maps import BURGER, TwoRooms, write_map

pytestmark = pytest.mark.filterwarnings("ignore:.*(ideal robots|yaw of)")
GREYS = [[0, 50, 100, 200, 205, 210, 255]]


def cells(map_file):
    return load_scenario({"robots": 2, "map": map_file}).world.walls.occupancy


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [100, 100, -1, -1, -1, 0, 0]),
        ({"free_thresh": 0.25}, [100, 100, -1, 0, -1, 0, 0]),
        ({"free_thresh": 0.25, "mode": "scale"}, [100, 100, -1, 0, 0, 0, 0]),
        ({"free_thresh": "0.25", "origin": ["0", "0", "0"]}, [100, 100, -1, 0, -1, 0, 0]),
        ({"negate": 1}, [0, -1, -1, 100, 100, 100, 100]),
        ({"negate": True}, [0, -1, -1, 100, 100, 100, 100]),
        ({"mode": "raw"}, [0, -1, 100, -1, -1, -1, -1]),
    ],
)
def test_greys_are_read_as_in_nav2_but_unknown_is_never_free(tmp_path, keys, expected):
    assert cells(write_map(tmp_path, GREYS, **keys))[0].tolist() == expected


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "LA", "P", "I;16"])
def test_every_kind_of_png_gives_the_same_cells(tmp_path, mode):
    image = Image.fromarray(np.uint8(GREYS))
    image = Image.fromarray(np.uint16(GREYS) * 257) if mode == "I;16" else image.convert(mode)
    assert cells(write_map(tmp_path, image, "map.png"))[0].tolist() == [100, 100, -1, -1, -1, 0, 0]


def test_a_pixel_that_is_not_opaque_is_unknown_and_the_top_row_has_the_largest_y(tmp_path):
    pixels = [[[255, 255, 255, 254], [0, 0, 0, 255]], [[255, 255, 255, 255]] * 2]
    assert_array_equal(cells(write_map(tmp_path, pixels, "map.png")), [[0, 0], [-1, 100]])


def test_the_origin_is_the_outer_corner_and_its_yaw_is_ignored_aloud(tmp_path):
    map_file = write_map(tmp_path, np.full((4, 6), 254), origin=[-1, 2, 0.5], resolution=0.5)
    scenario = load_scenario({"robots": 2, "map": map_file, "motion": BURGER})
    assert "yaw of 0.5 is ignored" in scenario.warnings[0]
    points = np.array([-0.7 + 3j, 1.8 + 3j, 0.5 + 3.9j, 0.5 + 4.1j])
    assert scenario.world.walls.distances(points) == pytest.approx([0.3, 0.2, 0.1, 0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"image": "gone.pgm"}, "gone.pgm is missing"),
        ({"image": "map.yaml"}, "cannot be read"),
        ({"resolution": 0}, "resolution is 0"),
        ({"resolution": "fine"}, "resolution is 'fine'"),
        ({"origin": [0, 0]}, "give it as [x, y, yaw]"),
        ({"mode": "binary"}, "use one of trinary"),
        ({"negate": 1}, "no free cell"),
        ({"free_thresh": 0.9}, "above occupied_thresh"),
        ({"resolution": 10}, "over 36,000,000 cells"),
    ],
)
def test_a_bad_map_is_refused_with_its_file_and_the_cause(tmp_path, keys, words):
    message = refusal({"robots": 2, "map": write_map(tmp_path, np.full((70, 70), 254), **keys)})
    assert words in message and message.startswith(str(tmp_path / "map.yaml"))


def test_an_image_that_is_cut_short_or_given_as_the_map_is_refused(tmp_path):
    map_file, image = write_map(tmp_path, np.full((70, 70), 254)), tmp_path / "map.pgm"
    assert "name the map's YAML file" in refusal({"robots": 2, "map": str(image)})
    image.write_bytes(image.read_bytes()[:500])
    assert "cannot be read" in refusal({"robots": 2, "map": map_file})


LED = {"leaders": ["a"], "formation": {"shape": "line"}}


@pytest.mark.parametrize(
    ("door", "second", "keys", "words"),
    [
        (0.7, [3.5, 1], {}, "'b' starts in or against a wall"),
        (0.7, [3.4, 1], {}, "'b' starts in or against a wall"),
        (0.7, [9, 1], {}, "'b' starts in or against a wall"),
        (0.3, [5, 1], {}, "'b' cannot reach 'a'"),
        (0.3, [2, 1], LED | {"route": {"waypoints": [[5, 2], [2, 2]]}}, "waypoint 1 is in a wall"),
        (0.7, [2, 1], LED | {"route": {"waypoints": [[3.2, 1]]}}, "nearest that would do is (2.7"),
        (0.7, [2, 1], {"formation": {"shape": "line", "spacing": 7}}, "fits nowhere"),
    ],
)
def test_what_the_walls_forbid_is_refused(tmp_path, door, second, keys, words):
    scenario = {"map": TwoRooms(tmp_path, door).file, "motion": BURGER}
    assert words in refusal(scenario | {"robots": robots_at([1, 1], second)} | keys)


def test_a_count_of_robots_starts_where_all_can_reach_each_other(tmp_path):
    rooms = TwoRooms(tmp_path, door=0)
    scenario = load_scenario({"map": rooms.file, "motion": BURGER, "robots": 6})
    starts = np.array([Swarm(scenario, seed).starts for seed in range(20)])
    assert rooms.smallest_gap(starts) > 0 and len(np.unique(starts[..., 0] > 3.5)) == 1
    assert scenario.protocol.state == "reference" and scenario.rate_hz == 10


def test_a_door_as_wide_as_the_refusal_asks_for_is_wide_enough(tmp_path):
    def with_a_door(cells):
        pixels = np.full((40, 60), 254)
        pixels[:10, 30] = pixels[10 + cells :, 30] = 0
        return {
            "map": write_map(tmp_path, pixels),
            "motion": BURGER,
            "robots": robots_at([0.5, 1], [2.5, 1]),
        }

    assert "is 0.45 m wide" in refusal(with_a_door(8))
    assert load_scenario(with_a_door(9)).warnings == ()
