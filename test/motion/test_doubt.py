"""Passing troubles and lasting ones, judged by true poses. Robot `a` has them."""

import math

import numpy as np
import pytest

from consensus_ros import load_scenario
from consensus_ros.motion.backends.kinematic import KinematicBases
from consensus_ros.motion.kinematics import Pose, Velocity
from consensus_ros.motion.localisation.doubt import Doubt, Stage
from consensus_ros.motion.localisation.first_sight import Spot
from consensus_ros.motion.localisation.motion_checks import Finding
from consensus_ros.simulation.driving import DrivingBodies
from consensus_ros.simulation.lockstep import Lockstep
from support import robots_at, swarm_of

MOTION = {"robot": "turtlebot3_burger", "latency": 0.3, "min_speed": 0.02, "pose_noise": 0.005}
A = np.array([True, False, False])


def between(time, start, seconds):
    return start <= time < start + seconds


def drive(wheels=None, lie=None, push=None, rounds=160):
    """`wheels` changes a's speed and turn rate, `lie` its reading, and `push` gives its drift."""
    path = []

    class Bases(KinematicBases):
        time = 0.0

        def move(self, command, duration):
            self.time += duration
            before = self.true_pose
            if wheels:
                speed, turn = wheels(self.time, command.linear[0], command.turn[0])
                command = Velocity(
                    np.where(A, speed, command.linear), np.where(A, turn, command.turn)
                )
            self.velocity = command
            self.true_pose = before.advance(command, duration)
            if push:
                position, yaw = self.true_pose
                self.true_pose = Pose(position + A * push(self.time) * duration, yaw)
            self.odometry = self.true_pose
            path.append(self.true_pose.position)

        def read(self):
            poses = super().read()
            return Pose.of(lie(self.time, poses.rows()[0])).where(A, poses) if lie else poses

    robots = robots_at([0, 0], [3, 0.8], [3, -0.8])
    robots = [
        r | {"offset": o} for r, o in zip(robots, ([-0.6, 0], [0, 0.4], [0, -0.4]), strict=True)
    ]
    swarm = swarm_of(robots=robots, motion=MOTION, tolerance=0.05, rounds=rounds)
    run, absences = Lockstep([swarm], DrivingBodies([swarm], False, Bases)), 0
    while not (endings := run.endings()):
        run.play_round()
        absences += np.isnan(run.positions[0, 0, 0])
    centres = path[-1] - swarm.offsets @ [1, 1j]
    assert endings[0].smallest_gap > 0
    return endings[0], np.array(path)[:, 0], abs(centres - centres.mean()).max(), absences


def frozen(start, seconds):
    last = []

    def lie(time, pose):
        if not between(time, start, seconds):
            last[:] = pose
        return last

    return lie


def flipped(start, seconds):
    return lambda time, pose: pose + [0, 0, math.pi * between(time, start, seconds)]  # noqa: RUF005


PASSING = {
    "a collision monitor": {"wheels": lambda t, v, w: (0.3 * v, 0.3 * w)},
    "one that comes later": {"wheels": lambda t, v, w: (0.3 * v, w) if t > 2 else (v, w)},
    "a bump reflex": {"wheels": lambda t, v, w: (-0.15, 0) if between(t, 2, 0.6) else (v, w)},
    "one at the start": {"wheels": lambda t, v, w: (-0.15, 0) if between(t, 0.4, 0.6) else (v, w)},
    "a lock": {"wheels": lambda t, v, w: (0, 0) if between(t, 2, 1.5) else (v, w)},
    "a long one": {"wheels": lambda t, v, w: (0, 0) if between(t, 2, 6) else (v, w)},
    "a push": {"push": lambda t: 0.5j * between(t, 2, 1)},
    "a tracker that is frozen for a while": {"lie": frozen(2, 3)},
    "a tracker that is flipped for a while": {"lie": flipped(2, 1)},
}


@pytest.mark.parametrize("trouble", PASSING)
def test_after_a_passing_trouble_a_robot_comes_back_by_itself(trouble):
    ending, _, error, _ = drive(**PASSING[trouble])
    assert (ending.outcome, ending.absent) == ("converged", ()) and error < 0.04


@pytest.mark.parametrize("lie", [None, flipped(1.98, 0.05)])
def test_one_bad_frame_does_not_even_stop_a_robot(lie):
    ending, path, _, absences = drive(lie=lie)
    assert ending.outcome == "converged" and not absences
    assert abs(np.diff(path[30:60])).min() > 0.008


@pytest.mark.parametrize(
    ("lie", "words"),
    [
        (frozen(2, 999), "does not change"),
        (lambda time, pose, old=frozen(2, 999): [*old(time, pose)[:2], pose[2]], "told to"),  # noqa: B008
        (lambda time, pose: pose + [0, 0.8 * (time > 2), 0], "jumped"),  # noqa: RUF005
        (flipped(2, 999), "jumped"),
    ],
)
def test_all_tries_of_a_robot_that_is_lost_stay_within_the_room_that_it_is_left(lie, words):
    ending, path, _, _ = drive(lie=lie, rounds=40)
    assert ending.outcome == "partial" and words in ending.reason
    room = swarm_of(robots=2, motion=MOTION).scenario.motion.room_when_distrusted
    assert abs(path[40:] - path[39]).max() < room


def test_a_robot_whose_tracker_faces_backward_tries_once_more_and_gives_up():
    ending, path, _, _ = drive(lie=flipped(0, 999), rounds=40)
    assert ending.outcome == "partial" and "does not move as it is told" in ending.reason
    assert abs(path).max() < 0.4


@pytest.mark.parametrize(("goes", "drives"), [(1, 1), (0.5 + 0.85j, 2), (-1, 2), (0, 1)])
def test_a_trial_ends_well_only_straight_ahead_and_has_two_drives_at_most(goes, drives):
    """The base turns as it is told, and `goes` so many times as far, forward + i left."""
    motion = load_scenario("lab").motion
    pose, stages = Spot(0j, 0.0), []
    doubt = Doubt(motion, Finding.DISOBEYS, 0.0, pose)
    for step in range(1, 1000):
        turn = 0.05 * doubt.turn_rate
        travel = 0.05 * motion.trial_speed * (doubt.stage is Stage.DRIVING)
        pose = Spot(pose.position + goes * travel * np.exp(1j * pose.yaw), pose.yaw + turn)
        doubt.update(0.05 * step, pose, travel + 0j, turn, may_retry=True)
        stages += [doubt.stage] * (stages[-1:] != [doubt.stage])
        if doubt.stage in (Stage.OVER, Stage.HOPELESS):
            break
    assert stages.count(Stage.DRIVING) == drives and (doubt.stage is Stage.OVER) == (goes == 1)
