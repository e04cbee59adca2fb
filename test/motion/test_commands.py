"""What reaches the wheels of a base that differs from the declared one."""

import dataclasses

import numpy as np
import pytest

from consensus_ros.motion.backends.kinematic import KinematicBases
from consensus_ros.simulation.driving import DrivingBodies
from consensus_ros.simulation.lockstep import Lockstep
from support import robots_at, swarm_of

BURGER = {"robot": "turtlebot3_burger", "min_speed": 0.02}


def commands_of(true_latency, **keys):
    """Speeds, turn rates and true positions, each shaped (steps, robots)."""
    log = []

    class Bases(KinematicBases):
        def __init__(self, motion, *more):
            super().__init__(dataclasses.replace(motion, latency=true_latency), *more)

        def send(self, now, command):
            log.append((command.linear, command.turn, self.true_pose.position))
            super().send(now, command)

    swarm = swarm_of(**keys)
    run = Lockstep([swarm], DrivingBodies([swarm], False, Bases))
    while not run.endings():
        run.play_round()
    speeds, turns, positions = np.array(log).swapaxes(0, 1)
    return speeds.real, turns.real, positions


@pytest.mark.parametrize(("declared", "true"), [(0.3, 0.12), (0.3, 0), (0.3, 0.3), (0.6, 0.05)])
def test_a_convoy_drives_straight_for_any_latency_up_to_the_declared_one(declared, true):
    one, other = robots_at([0, 0], [0, 0.8])
    _, turns, positions = commands_of(
        true,
        robots=[one | {"yaw": 0.3, "offset": [0, 0]}, other | {"yaw": -0.3, "offset": [0, 0.8]}],
        protocol={"kind": "flocking"},
        leaders=["a"],
        route={"waypoints": [[2.5, 0]], "speed": 0.15},
        motion=BURGER | {"latency": declared},
        rounds=170,
    )
    cruising = positions[:, 0].real > 1
    assert cruising.sum() > 100 and abs(turns[cruising]).max() < 0.02


def test_no_wheel_is_asked_for_more_than_it_has():
    motion = BURGER | {"latency": 0.3, "pose_noise": 0.005}
    speeds, turns, _ = commands_of(
        0.1, robots=8, start_size=2, motion=motion, formation={}, rounds=30
    )
    assert 0.99 < (abs(speeds) / 0.21 + abs(turns) / 2.63).max() <= 1 + 1e-9
