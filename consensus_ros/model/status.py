"""How a run stands, and each robot in it."""

from enum import IntEnum


class Phase(IntEnum):
    WAITING = 0
    RUNNING = 1
    HALTED = 2
    FINISHED = 3


class RobotStatus(IntEnum):
    """A robot's part in a run."""

    ABSENT = 0
    MEMBER = 1
    DISTRUSTED = 2
    """It does not trust its pose."""
