"""Robots in MuJoCo, judged by the engine."""

import json
import math
import sys

import numpy as np
import pytest

from consensus_ros import InputError, load_scenario, run, simulate, sweep, verify
from consensus_ros.motion.backends.turning_scanner import TurningScanner
from consensus_ros.motion.chassis import CHASSIS
from consensus_ros.motion.kinematics import Pose, Velocity
from consensus_ros.scenario.backends import kind_of_bases
from consensus_ros.scenario.loading import load
from consensus_ros.simulation.batch import run_trials
from support import needs, refusal, robots_at, trajectory

needs("mujoco")
BURGER, WAFFLE, TURTLEBOT4 = CHASSIS
ROOM = {"x": [-2, 2], "y": [-2, 2]}


def physics(robot=BURGER, **keys):
    return {"robot": robot, "physics": True, **keys}


class World:
    def __init__(self, starts, robot=BURGER, obstacles=(), latency=0.05, **keys):
        motion = physics(robot, latency=latency, **keys)
        scenario = load({"robots": 2, "motion": motion, "obstacles": list(obstacles)})
        rngs, self.starts, self.time = [np.random.default_rng(0)], Pose.of(starts), 0.0
        self.bases = kind_of_bases(scenario)(scenario.motion, self.starts, rngs, scenario.world)
        self.scanner = TurningScanner(CHASSIS[robot].scanner, self.starts)
        self.scans = [self.scanner.turn_until(0, self.starts, self.bases.cast)]

    def drive(self, seconds, speed=0.0, turn=0.0, who=0):
        chosen, bases = np.isin(np.arange(len(self.starts.yaw)), who), self.bases
        for _ in range(round(seconds / 0.05)):
            bases.send(self.time, Velocity(chosen * speed + 0j, chosen * turn))
            bases.advance(self.time, 0.05)
            self.time += 0.05
            if finished := self.scanner.turn_until(self.time, bases.true_pose, bases.cast):
                self.scans.append(finished)
        return bases.true_pose.rows()


@pytest.mark.parametrize("robot", CHASSIS)
def test_a_base_drives_as_it_is_told_up_to_its_wheels_limit(robot):
    world, limit = World([[0, 0, 0], [0, 3, 0]], robot), CHASSIS[robot].limits.max_speed
    before = world.drive(1, speed=9)
    assert (world.drive(1, speed=9) - before)[0] == pytest.approx([limit, 0, 0], abs=0.004)
    before = world.drive(1, turn=1)
    assert (world.drive(1, turn=1) - before)[0] == pytest.approx([0, 0, 1], abs=0.02)
    assert world.bases.true_pose.rows()[1] == pytest.approx([0, 3, 0], abs=1e-3)


def test_a_turtlebot3_drops_what_is_below_a_centimetre_a_second():
    assert World([[0, 0, 0], [0, 3, 0]]).drive(2, speed=0.0199)[0, 0] == pytest.approx(
        0.02, abs=0.002
    )


def test_each_base_has_a_latency_of_its_own_up_to_the_declared_one():
    world = World([[0, y, 0] for y in range(20)], latency=0.5)
    lag = 2 - world.drive(2, speed=0.2, who=range(20))[:, 0] / 0.2
    assert 0.05 < lag.min() < 0.2 and 0.45 < lag.max() < 0.6


@pytest.mark.parametrize(
    ("robot", "yaw", "gap"),
    [
        (WAFFLE, math.pi, 1 - 2 * 0.069),
        (WAFFLE, 0, 1 - 0.266),
        (BURGER, 0, 0.86),
        (TURTLEBOT4, 1, 0.658),
    ],
)
def test_the_gap_is_between_the_real_outlines(robot, yaw, gap):
    assert World([[0, 0, 0], [1, 0, yaw]], robot).bases.gaps() == pytest.approx([gap], abs=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"starts": [[1.5, 0, 0], [1.938 + 0.102, 0, 0]]},
        {"obstacles": [{"position": [2.038, 0], "radius": 0.1}]},
        {"arena": {"x": [-2, 1.938], "y": [-2, 2]}},
    ],
    ids=["robot", "obstacle", "wall"],
)
def test_a_touch_is_reported_and_not_a_near_miss(keys):
    world = World(**{"starts": [[1.5, 0, 0], [0, 0, 0]]} | keys)
    world.drive(3.9, speed=0.1)
    world.drive(0.5)
    assert 0.003 < world.bases.gaps()[0] < 0.02
    world.drive(0.3, speed=0.1)
    world.drive(1, speed=-0.1)
    assert world.bases.gaps()[0] < 0


def test_wheels_that_slip_against_a_wall_fool_the_odometry():
    world = World([[1.7, 0, 0], [0, 0, 0]], arena=ROOM, odometry_drift=1e-6)
    assert world.drive(5, speed=0.2)[0, 0] < 1.98 and world.bases.read().position[0].real > 2.2


def test_a_scan_shows_walls_and_turrets_and_nothing_too_near():
    post = {"position": [-0.064, 0.145], "radius": 0.03}
    _, scan = World([[0, 0, 0], [1, 0, 0]], WAFFLE, [post], arena=ROOM).scans[0]
    ranges = scan.ranges[0]
    assert ranges[[0, 180, 270]] == pytest.approx([1 - 0.035, 2 - 0.064, 2], abs=0.02)
    assert (ranges[:10] < 1.5).sum() + (ranges[-10:] < 1.5).sum() in (3, 4, 5) and ranges[90] == 0


def test_a_scanner_sweeps_while_its_robot_turns():
    world = World([[0, 0, 0], [9, 9, 0]], obstacles=[{"position": [1, 0], "radius": 0.02}])
    yaw = world.drive(1, turn=2)[0, 2]
    (before, _), (stamp, scan) = world.scans[-2:]
    assert stamp - before == pytest.approx(0.2) and stamp + scan.duration == pytest.approx(1)
    ray = np.flatnonzero(np.isfinite(scan.ranges[0])).mean()
    yaw_then = yaw - 2 * scan.duration * (1 - ray / 359)
    assert abs(yaw - yaw_then) > 0.08
    assert math.remainder(math.radians(ray) + yaw_then, math.tau) == pytest.approx(0.03, abs=0.03)


@pytest.mark.parametrize("robot", CHASSIS)
def test_robots_that_scan_cross_over_without_a_touch_and_the_record_verifies(robot, tmp_path):
    corners = robots_at([1, 1], [-1, 1], [1, -1], [-1, -1])
    robots = [r | {"offset": [-0.4 * x for x in r["position"]]} for r in corners]
    keys = {"robots": robots, "motion": physics(robot, sensing="scan", arena=ROOM)}
    record = simulate(keys | {"tolerance": 0.05}, tmp_path)
    assert record.outcome == "converged" and 0.02 < record.smallest_gap < 0.3 and verify(record).ok
    result = json.loads((tmp_path / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(result | {"smallest_gap": 0.9}))
    assert "smallest gap" in verify(tmp_path).failure


def test_robots_that_are_declared_too_small_collide(tmp_path):
    motion = physics(WAFFLE, radius=0.03, margin=0.01)
    record = simulate(
        {"robots": robots_at([0, 0], [1, 0]), "motion": motion, "rounds": 12}, tmp_path
    )
    assert "a robot touched another" in record.reason and record.smallest_gap < 0
    assert not record.outcome.is_success and verify(record).ok


def test_on_odometry_the_outcome_says_so_and_how_far():
    keys = {"robots": robots_at([0, 0], [3, 0]), "tolerance": 0.05}
    _, poses, ending = trajectory(**keys, motion=physics(odometry_drift=0.01))
    farthest = abs(poses[-1, :, 2] - poses[0, :, 2]).max()
    metres = float(ending.reason.split("rests on uncorrected odometry, over ")[1].split()[0])
    assert metres == pytest.approx(farthest, abs=0.15)
    assert "odometry" not in trajectory(**keys, motion=physics())[2].reason


def test_a_trial_in_a_batch_is_bit_for_bit_the_run_alone():
    keys = {"robots": 3, "start_size": 1, "motion": physics(sensing="scan"), "tolerance": 0.05}
    trials = run_trials(load(keys), range(4))
    assert len({trial.rounds for trial in trials}) > 1
    for trial in trials:
        np.testing.assert_array_equal(trial.finals, trajectory(**keys, seed=trial.seed)[0][-1])


def test_physics_makes_a_rehearsal_of_a_real_lab_with_its_cautious_figures():
    with pytest.warns(UserWarning, match="motion.base has no effect"):
        motion = load_scenario("lab", {"motion.physics": True, "motion.latency": None}).motion
    assert not motion.is_external and motion.latency == 0.3


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"motion": {"physics": True}}, "needs a preset"),
        ({"motion": physics(model="holonomic")}, "cannot be holonomic"),
        ({"robots": 101, "topology": {"kind": "ring"}}, "at most 100 robots"),
        ({"robots": robots_at([0, 0], [1.9, 0]), "motion": physics(arena=ROOM)}, "arena's wall"),
    ],
)
def test_what_physics_cannot_do_is_refused(keys, words):
    assert words in refusal({"robots": 2, "motion": physics()} | keys)


def test_a_shape_that_is_too_tight_for_scans_and_odometry_gets_a_warning():
    keys = {"robots": 3, "formation": {"shape": "line", "spacing": 0.35}}
    assert not load(keys | {"motion": physics(sensing="scan")}).warnings
    (warning,) = load(keys | {"motion": physics(sensing="scan", odometry_drift=0.01)}).warnings
    assert "may keep 0.41 m" in warning


def test_without_the_extra_a_run_says_how_to_get_it_and_a_record_still_verifies(
    tmp_path, monkeypatch
):
    keys = {"robots": 2, "motion": physics(), "rounds": 2}
    record, out = simulate(keys), tmp_path / "out"
    monkeypatch.setitem(sys.modules, "mujoco", None)
    for start in (simulate, run, lambda keys, out: sweep(keys, out, trials=1)):
        with pytest.raises(InputError, match=r"pip install '\.\[physics\]'"):
            start(keys, out)
    assert not out.exists() and verify(record).ok
