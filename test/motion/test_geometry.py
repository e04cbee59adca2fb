import numpy as np
import pytest
from numpy.testing import assert_allclose

from consensus_ros.model.shapes import closest_pair, places
from consensus_ros.motion.barrier import safe_speed
from consensus_ros.motion.kinematics import Pose, Velocity
from consensus_ros.motion.settings import Motion
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.world.neighbours import nearest_neighbours
from consensus_ros.world.obstacles import Obstacles

LIMITS = {"radius": 0.1, "margin": 0.05, "max_speed": 1, "max_turn_rate": 1, "sensing_range": 9}


def test_a_constant_velocity_follows_an_exact_arc():
    velocities = Velocity(np.array([1, 1 + 2j]), np.array([1, 0]))
    poses = Pose.of(np.zeros((2, 3))).advance(velocities, np.pi / 2)
    assert_allclose(poses.rows(), [[1, 1, np.pi / 2], [np.pi / 2, np.pi, 0]])


def test_odometry_is_turned_and_moved_by_the_start_pose():
    start, odometry = Pose.of([5, 1, np.pi / 2]), Pose.of([2, 0, 0.1])
    assert_allclose(start.then(odometry).rows(), [[5, 3, np.pi / 2 + 0.1]])
    assert_allclose(start.then(odometry).seen_from(start).rows(), odometry.rows(), atol=1e-15)
    assert_allclose(start.then(start.inverse()).rows(), 0, atol=1e-15)


@pytest.mark.parametrize("shape", ["line", "circle", "grid", "wedge"])
@pytest.mark.parametrize("count", [2, 3, 8, 11])
def test_the_nearest_places_are_one_spacing_apart(shape, count):
    points = places(shape, count, 0.6)
    assert closest_pair(points)[2] == pytest.approx(0.6)
    assert_allclose(points.mean(axis=0), 0, atol=1e-12)


def speed_toward(direction, distance, in_flight=0, walls=None, **changes):
    """The safe speed of a robot with another at `distance` along x."""
    motion, other = (
        Motion("holonomic", **LIMITS | changes),
        Obstacles(np.array([[distance + 0j]]), 0.1),
    )
    directions = [np.array([d + 0j]) for d in np.atleast_1d(direction)]
    return safe_speed(motion, np.array([in_flight + 0j]), directions, other, walls)[0]


def test_the_barrier_slows_only_motion_toward_an_obstacle():
    # The gap counts from 3 cm, half of it is this robot's, and it must last a quarter second.
    assert speed_toward(1, 0.28) == pytest.approx(0.1) and speed_toward(1, 0.22) == 0
    assert speed_toward(0.5 + 0.866j, 0.28) == pytest.approx(0.2)
    assert min(speed_toward(1j, 0.22), speed_toward(-1, 0.22)) > 10
    assert speed_toward([1j, 1], 0.28) == pytest.approx(0.1)


def test_the_barrier_counts_commands_in_flight_latency_braking_walls_and_sight():
    lagging = {"latency": 0.5, "max_acceleration": 1}
    speed = speed_toward(1, 1.23, in_flight=0.2, **lagging)
    assert 0.2 + speed * (0.25 + 0.15) + speed**2 / (2 * 0.7) == pytest.approx(0.5)
    assert speed_toward(-1, 9, in_flight=-0.2, sensing_range=1.23, **lagging) == pytest.approx(
        speed
    )
    for wall, direction in enumerate([-1, -1j, 1, 1j]):
        walls = np.where(np.arange(4) == wall, 0.05, 9)[None]
        assert speed_toward(direction, 9, walls=walls) == pytest.approx(0.1)


@pytest.mark.parametrize("size", [3, 40])
def test_a_robot_senses_the_nearest_of_its_own_trial_within_range(size):
    positions = np.arange(size) * np.array([[1 + 0j], [2j]])
    neighbours = nearest_neighbours(positions)
    offsets = positions.ravel()[neighbours] - positions.reshape(-1, 1)
    in_range = abs(offsets) <= 1.5
    assert in_range.sum(axis=1).tolist() == [1, *[2] * (size - 2), 1, *[0] * size]


def test_a_scan_keeps_real_returns_and_those_too_close_to_measure():
    ranges = np.array([1.0, np.inf, np.nan, 0.0, 3.5, -np.inf])
    points = Scan(ranges[None], np.zeros(6), 0.12, 3.5).points(Pose.of([1, 1, np.pi / 2]), 9)
    assert_allclose(points[~np.isnan(points)], [1 + 2j, 1 + 1.12j])
