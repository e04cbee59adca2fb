"""The smallest fleet of physical robots."""

from support import robots_at
from support.hardware import Hardware

FAR_APART = robots_at([0, 0], [200, 0])
EXTERNAL = {"model": "external"}


class Pair:
    """Two robots, too far apart ever to arrive, of which `a` is under test."""

    def __init__(self, lab, **keys):
        lab.write(**{"robots": FAR_APART, "motion": EXTERNAL, "rounds": 10_000} | keys)
        self.lab, self.base, self.other_base = lab, Hardware(lab, "a"), Hardware(lab, "b")
        self.robot, self.channel = lab.robots("a"), lab.channel("--robots", "b")

    def get_going(self):
        self.lab.start()
        self.moves()
        return self

    def moves(self):
        self.lab.until(lambda: self.base.moving, "the robot to move")

    def stops_for_good(self):
        self.lab.until(lambda: not self.base.moving, "the robot to stop")
        self.lab.idle(1)
        assert not self.base.moving
