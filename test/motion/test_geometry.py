import numpy as np
import pytest
from numpy.testing import assert_allclose

from consensus_ros.motion.avoidance import safe_fraction
from consensus_ros.motion.formations import closest_pair, places
from consensus_ros.motion.kinematics import advance, compose
from consensus_ros.motion.sensing import nearby_robots, scan_points


def test_a_constant_command_follows_an_exact_arc():
    assert_allclose(advance(np.zeros(3), np.array([1.0, 0, 1]), np.pi / 2), [1, 1, np.pi / 2])
    assert_allclose(advance(np.zeros(3), np.array([1.0, 2, 0]), 2), [2, 4, 0])


def test_odometry_is_turned_and_moved_by_the_start_pose():
    assert_allclose(
        compose(np.array([5, 1, np.pi / 2]), np.array([2, 0, 0.1])), [5, 3, np.pi / 2 + 0.1]
    )


@pytest.mark.parametrize("shape", ["line", "circle", "grid", "wedge"])
@pytest.mark.parametrize("count", [2, 3, 8, 11])
def test_the_nearest_places_are_one_spacing_apart(shape, count):
    points = places(shape, count, 0.6)
    assert closest_pair(points)[2] == pytest.approx(0.6)
    assert_allclose(points.mean(axis=0), 0, atol=1e-12)


def test_the_barrier_slows_only_motion_toward_an_obstacle():
    velocities = np.array([[0.2, 0], [0.2, 0], [0, 0.2], [-0.2, 0]])
    normals = np.tile([1.0, 0], (4, 1, 1))
    gaps = np.array([[0.05], [-0.01], [0], [0]])
    assert_allclose(safe_fraction(velocities, normals, gaps), [0.5, 0, 1, 1])


def test_robots_out_of_range_are_not_sensed():
    seen = nearby_robots(np.array([[0.0, 0], [1, 0], [3, 0]]), 0.1, 1.5)
    assert (np.linalg.norm(seen.offsets, axis=-1) < 100).sum(axis=1).tolist() == [1, 1, 0]


def test_a_scan_keeps_real_returns_and_those_too_close_to_measure():
    ranges = np.array([1.0, np.inf, np.nan, 0.0, 3.5, -np.inf])
    points = scan_points(np.array([1, 1, np.pi / 2]), ranges, np.zeros(6), (0.12, 3.5), 9)
    assert_allclose(points, [[1, 2], [1, 1.12]])
