"""The simulated bases that a scenario asks for."""

import importlib.util

from consensus_ros.errors import InputError
from consensus_ros.motion.backends.bases import NewBases
from consensus_ros.motion.backends.kinematic import KinematicBases
from consensus_ros.scenario.types import Scenario


def require_engine(scenario: Scenario) -> None:
    """Not a check of the scenario itself, so that its records open without the extra."""
    if scenario.motion.physics and importlib.util.find_spec("mujoco") is None:
        raise InputError(
            f"{scenario.source}: motion.physics needs MuJoCo: with Python 3.11 or later, install "
            "consensus_ros[physics] (`pip install '.[physics]'` in the checkout)"
        )


def kind_of_bases(scenario: Scenario) -> NewBases:
    if not scenario.motion.physics:
        return KinematicBases
    require_engine(scenario)
    from consensus_ros.motion.backends.physics import PhysicsBases

    return PhysicsBases
