"""The figures that `check --drive` works out, from readings with a known truth."""

import numpy as np
import pytest

from consensus_ros.motion.calibration.response import Move
from consensus_ros.motion.calibration.scan_mount import find_mount
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.sources.scan import Scan


@pytest.mark.parametrize("latency", [0, 0.12, 0.7])
@pytest.mark.parametrize("gain", [0.5, 1.2])
def test_a_latency_is_found_whatever_the_gain_and_the_noise(latency, gain):
    times, rng = np.arange(-0.5, 3, 0.05), np.random.default_rng(0)
    commands = [(time, 0, 0.8 * (time < 1.249)) for time in times[10:]]
    yaws = 3 + gain * 0.8 * (times - latency).clip(0, 1.25)
    poses = rng.normal([0 * times, 0 * times, np.angle(np.exp(1j * yaws))], 0.005)
    move = Move(np.array(commands), np.column_stack([times, *poses]))
    assert move.latency(of_the_turn=True) == pytest.approx(latency, abs=0.02)
    assert move.turn / move.told_angle == pytest.approx(gain, abs=0.02)


def scans_of_a_room(mount_yaw, upside_down, counted, walls_move=0.0):
    """A turn and a step, with poses that count both `counted` times."""
    angles, rng, scans = np.radians(np.arange(360)), np.random.default_rng(0), []
    for step, (yaw, travel) in enumerate([(0, 0), (0.75, 0), (0.75, 0.1)]):
        origin = (travel - 0.03) * np.exp(1j * yaw)
        rays = np.exp(1j * (yaw + mount_yaw + (-angles if upside_down else angles) + 1e-6))
        size = 1 + step * walls_move
        across = (size * np.where(rays.real > 0, 1.2, -2.4) - origin.real) / rays.real
        along = (size * np.where(rays.imag > 0, 2.1, -0.9) - origin.imag) / rays.imag
        ranges = rng.normal(np.minimum(across, along), 0.01)[None]
        pose = Pose.of([1, 2, 3 + counted * yaw]).then(Pose.of([counted * travel, 0, 0]))
        scans.append((pose, Scan(ranges, angles, 0.1, 3.5, 0.0)))
    return scans


@pytest.mark.parametrize("counted", [0.8, 1, 1.1])
@pytest.mark.parametrize(("yaw", "upside_down"), [(0, False), (1.57, False), (3, False), (0, True)])
def test_a_scanners_mount_is_found_on_odometry_that_counts_wrongly(yaw, upside_down, counted):
    found = find_mount(scans_of_a_room(yaw, upside_down, counted), [-0.03, 0, 0], radius=0.1)
    assert found.is_mirrored == upside_down
    assert found.pose[:2] == pytest.approx([-0.03, 0], abs=0.02)
    assert found.pose[2] == pytest.approx(yaw, abs=0.1)


def test_scans_that_fit_under_no_mount_do_not_confirm_the_declared_one():
    assert find_mount(scans_of_a_room(0, False, 1, walls_move=0.2), [-0.03, 0, 0], 0.1) is None
