"""`simulate` runs the checks and the sensing of a real robot."""

import numpy as np
import pytest

from consensus_ros.motion.backends.kinematic import KinematicBases
from consensus_ros.motion.kinematics import Pose
from consensus_ros.simulation.driving import DrivingBodies
from consensus_ros.simulation.lockstep import Lockstep
from support import robots_at, swarm_of


@pytest.mark.parametrize(
    ("lie", "words"), [(lambda x: x + (x > 0.5), "jumped"), (lambda x: min(x, 0.5), "not move")]
)
def test_a_simulated_robot_whose_base_lies_stops_and_is_named(lie, words):
    class Liar(KinematicBases):
        def read(self):
            positions, yaws = super().read()
            first = complex(lie(positions[0].real), positions[0].imag)
            return Pose(np.append(first, positions[1:]), yaws)

    swarm = swarm_of(
        robots=robots_at([0, 0], [6, 1], [6, -1]), motion={"model": "unicycle"}, rounds=30
    )
    bodies = DrivingBodies([swarm], True, Liar)
    run = Lockstep([swarm], bodies)
    while not (endings := run.endings()):
        run.play_round()
    path = np.concatenate([poses.rows for poses in bodies.take_poses()])
    assert endings[0].outcome == "partial" and words in endings[0].reason
    assert 0.5 < path[path[:, 1] == 0, 2].max() < 0.75
