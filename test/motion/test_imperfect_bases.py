"""Steering on bases that lag, judged by their true poses."""

import math

import numpy as np
import pytest

from benchmarks.formations import BASES, circle
from benchmarks.stand_in import drive
from consensus_ros import load_scenario, simulate
from consensus_ros.motion.backends.kinematic import KinematicBases
from consensus_ros.motion.kinematics import Pose, Velocity
from consensus_ros.scenario.wiring import base_wiring
from consensus_ros.world.plane import wrap
from consensus_ros.world.world import World
from support import closest_approach, robots_at, trajectory

CIRCLE = {"robots": 8, "start_size": 3, "formation": {"shape": "circle"}, "tolerance": 0.04}


@pytest.mark.parametrize("slower", [0, 0.3])
@pytest.mark.parametrize("base", list(BASES)[1:])
def test_lagging_bases_form_up_without_contact_or_a_false_alarm(base, slower):
    truth = drive(circle(base), range(30), slower)
    assert truth.gaps.min() > 0.01 and truth.spreads.max() <= 0.05
    assert set(truth.outcomes) == {"converged"}


@pytest.mark.slow
def test_a_base_far_worse_than_declared_touches_and_the_run_does_not_succeed():
    truth = drive(circle("heavy"), range(30), slower=0.8)
    touched = [outcome for outcome, gap in zip(truth.outcomes, truth.gaps, strict=True) if gap < 0]
    assert touched and set(touched) <= {"collided", "partial"}


def test_a_fast_robot_can_stop_within_what_it_senses():
    one, other = robots_at([-8, 0], [8, 0])
    motion = {"model": "holonomic", **BASES["heavy"]}
    _, poses, _ = trajectory(robots=[one, other], motion=motion, rounds=80)
    assert 0.6 < closest_approach(poses[:, :, 2:4]) < 0.8


def test_speed_and_turn_together_stay_within_the_wheels_limit():
    moves = np.diff(trajectory(**CIRCLE, motion={"model": "unicycle"})[1], axis=0)
    speeds = np.linalg.norm(moves[..., 2:4], axis=-1) / moves[..., 0]
    assert (speeds / 0.22 + abs(wrap(moves[..., 4])) / moves[..., 0] / 2.84).max() <= 1 + 1e-9


def test_a_simulated_base_answers_late_speeds_up_slowly_and_ignores_a_crawl():
    motion = {"model": "unicycle", "latency": 0.2, "max_acceleration": 0.5, "min_speed": 0.05}
    motion = load_scenario({"robots": 2, "motion": motion}).motion
    bases, speeds = (
        KinematicBases(motion, Pose.of(np.zeros((2, 3))), [np.random.default_rng()], World()),
        [],
    )
    bases.send(0, Velocity(np.array([0.1 + 0j, 0.04]), np.zeros(2)))
    for step in range(10):
        bases.advance(step * 0.05, 0.05)
        speeds.append(bases.velocity.linear.real)
    wanted = [0, 0, 0, 0, 0.025, 0.05, 0.075, 0.1, 0.1, 0.1]
    np.testing.assert_allclose(speeds, np.column_stack([wanted, np.zeros(10)]))


def test_a_rehearsal_with_drifting_odometry_misses_by_its_true_poses(tmp_path):
    motion = {"model": "unicycle", "sensing": "scan", "odometry_drift": 0.05}
    record = simulate(CIRCLE | {"motion": motion}, tmp_path)
    truth = np.concatenate(list(record.poses()))[-8:, 2:4]
    assert np.abs(truth - record.states()[-1]).max() > 0.03
    assert record.outcome == "missed" and "true spread" in record.reason


def test_the_smallest_gap_is_that_of_the_poses_and_is_shown(cli, tmp_path):
    out = cli("simulate", "formation_line", "--set=motion.latency=0.2", "--out", tmp_path)[1]
    record = simulate(tmp_path / "scenario.yaml", tmp_path / "again")
    gap = closest_approach(np.concatenate(list(record.poses())).reshape(-1, 8, 5)[..., 2:4]) - 0.2
    assert record.smallest_gap == pytest.approx(gap) and f"smallest gap      {gap:.3f} m" in out


def test_a_tolerance_below_the_declared_noise_is_named():
    with pytest.warns(UserWarning, match="pose_noise of 0.01 .* at least 0.03"):
        load_scenario("formation_circle", {"motion.pose_noise": 0.01})


def test_keys_beside_a_preset_win_and_real_bases_get_cautious_defaults():
    motion = {"model": "external", "robot": "turtlebot4", "max_speed": 0.2, "sensing": "scan"}
    real = load_scenario({"robots": 2, "motion": motion})
    assert (real.motion.max_speed, real.motion.max_acceleration, real.motion.latency) == (
        0.2,
        0.9,
        0.3,
    )
    assert base_wiring(real, 0).scan_mount[2] == math.pi / 2
    simulated = load_scenario({"robots": 2, "motion": {"robot": "turtlebot3_burger"}}).motion
    assert (simulated.model, simulated.latency, simulated.radius) == ("unicycle", 0, 0.125)


def test_sensing_by_odometry_alone_is_warned_of():
    keys = {"robots": 2, "motion": {"model": "external"}}
    with pytest.warns(UserWarning, match="rests on odometry alone for 'robot0', 'robot1'"):
        load_scenario(keys)
    assert not load_scenario(keys, {"motion.base.correction_topic": "amcl_pose"}).warnings
