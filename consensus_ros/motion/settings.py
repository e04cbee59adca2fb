"""What a base can do, and how far it falls short of doing as it is told."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.motion.chassis import CHASSIS, Chassis, Outline, ScannerModel
from consensus_ros.motion.kinematics import MOTION_STEP, Velocity
from consensus_ros.world.arena import Arena
from consensus_ros.world.plane import Points

SLOWER_THAN_DECLARED = 0.3
"""Safety holds for a base whose latency is longer, and whose braking is weaker, by this share."""
TURNING_SHARE = 0.6
"""Of the wheels' acceleration, this much goes to turning first. Emergency braking may use all."""
_REACTION_TIME = 0.25
"""On top of the latency: for a command step, and for the age of what a robot senses."""
_BARRIER_SHARE = 0.6
_RADII_BEYOND_COURSE_GAP = 1.2
_LOOSENESS_OF_A_HUDDLE = 1.42
_DRIVEN_UNTIL_NOTICED = 0.25
TRIAL_DISTANCE, _TRIAL_SPEED = 0.08, 0.08
"""Of the slow drive by which a robot tries out a pose that it has doubted."""


@dataclass(frozen=True)
class Motion:
    """The scenario's `motion` keys, which docs/motion.md explains, and what follows from them."""

    model: str
    radius: float
    margin: float
    max_speed: float
    max_turn_rate: float
    sensing_range: float
    drive: str = "unicycle"
    sensing: str = "poses"
    latency: float = 0.0
    max_acceleration: float = math.inf
    min_speed: float = 0.0
    pose_noise: float = 0.0
    odometry_drift: float = 0.0
    arena: Arena | None = None
    robot: str | None = None
    physics: bool = False

    @property
    def drives(self) -> bool:
        return self.model != "ideal"

    @property
    def is_external(self) -> bool:
        return self.model == "external"

    @property
    def holonomic(self) -> bool:
        return (self.drive if self.is_external else self.model) == "holonomic"

    @property
    def separation(self) -> float:
        """The distance that two robots' centres aim to keep."""
        return 2 * self.radius + self.margin

    @property
    def misreports(self) -> bool:
        return self.pose_noise > 0 or self.odometry_drift > 0

    @property
    def odometry_drifts(self) -> bool:
        """A simulated base's does only if the scenario says so."""
        return self.is_external or self.odometry_drift > 0

    @property
    def chassis(self) -> Chassis:
        assert self.robot is not None
        return CHASSIS[self.robot]

    @property
    def outline(self) -> Outline | None:
        """A preset's, unless another radius says that the robot has been changed."""
        is_stock = self.robot is not None and self.radius == self.chassis.limits.radius
        return self.chassis.outline if is_stock else None

    @property
    def simulated_scanner(self) -> ScannerModel:
        return self.chassis.scanner if self.robot else ScannerModel()

    @property
    def is_perfect(self) -> bool:
        """Whether the base obeys at once, and knows where it is."""
        return not (self.physics or self.misreports or self.latency or self.braking_distance)

    @cached_property
    def half_track(self) -> float:
        """From the centre to a wheel: a turn rate times this is the speed that it asks of one."""
        return min(self.radius or math.inf, self.max_speed / self.max_turn_rate)

    @property
    def planned_acceleration(self) -> float:
        return (1 - SLOWER_THAN_DECLARED) * self.max_acceleration

    @property
    def longest_latency(self) -> float:
        return (1 + SLOWER_THAN_DECLARED) * self.latency + 3 * MOTION_STEP

    @property
    def barrier_gap(self) -> float:
        """The gap at which a robot may come no closer."""
        return _BARRIER_SHARE * self.margin + 2 * self.pose_noise

    @property
    def course_gap(self) -> float:
        """The gap that a course keeps. It is wider, so that the barrier lets a robot drive on."""
        return self.margin + 2 * self.pose_noise + self.stopping_distance(self.min_speed)

    @property
    def yielding_gap(self) -> float:
        """A robot in a formation steps aside for what is nearer."""
        return self.course_gap + _RADII_BEYOND_COURSE_GAP * self.radius

    @property
    def roomy_clearance(self) -> float:
        """From a wall to a place in which a robot feels no need to step aside."""
        return self.radius + self.yielding_gap

    @property
    def huddle_spacing(self) -> float:
        """Between robots that stand together about a leader, with room to let it out."""
        return _LOOSENESS_OF_A_HUDDLE * (2 * self.radius + self.course_gap)

    @property
    def braking_distance(self) -> float:
        return self.max_speed**2 / (2 * self.max_acceleration)

    @property
    def trial_speed(self) -> float:
        return max(_TRIAL_SPEED, 1.5 * self.min_speed)

    @property
    def trial_room(self) -> float:
        """How far a trial drive goes, until it has been judged and the robot stands."""
        return TRIAL_DISTANCE + 2 * self.trial_speed * self.latency

    @property
    def room_when_distrusted(self) -> float:
        """How far a robot may be from its last trusted pose, once it has stopped and tried anew."""
        stopping = self.max_speed * self.latency + self.braking_distance
        return _DRIVEN_UNTIL_NOTICED + stopping + self.trial_room

    @property
    def coasting_distance(self) -> float:
        """How far it may go on after it is told to stop at full speed."""
        return self.max_speed * self.latency + self.stopping_distance(self.max_speed)

    @property
    def rest_time(self) -> float:
        """Seconds after a stop until the robot surely stands."""
        return 0.5 + self.latency + self.max_speed / self.max_acceleration

    @property
    def _unplanned_delay(self) -> float:
        return _REACTION_TIME + SLOWER_THAN_DECLARED * self.latency

    def room_to_walls(self, positions: Points) -> Array | None:
        """How far each robot may go toward the arena's left, lower, right and upper wall."""
        if self.arena is None:
            return None
        return self.arena.distances(positions) - self.radius - self.barrier_gap

    def reach_beyond_turret(self, mount: complex) -> float:
        """How far a robot's disc may reach beyond the part of it that another's scan shows."""
        has_posts_all_round = self.robot is not None and bool(self.chassis.posts)
        return self.radius + (0 if has_posts_all_round else abs(mount))

    def stopping_distance(self, speed: float) -> float:
        """From the pose at which a command for this speed takes effect."""
        return speed * self._unplanned_delay + speed**2 / (2 * self.planned_acceleration)

    def speed_that_stops_within(self, distances: Array) -> Array:
        """The inverse of `stopping_distance`."""
        delay, distances = self._unplanned_delay, np.maximum(distances, 0)
        return (
            2 * distances / (delay + np.sqrt(delay**2 + 2 * distances / self.planned_acceleration))
        )

    def respond(self, velocity: Velocity, command: Velocity, duration: float) -> Velocity:
        """The velocity after a command has been at the wheels for `duration`."""
        linear, turn = command
        if self.min_speed:
            linear = linear * (np.abs(linear) >= self.min_speed)
        if self.max_acceleration == math.inf:
            return Velocity(linear, turn)
        linear_change, turn_change = linear - velocity.linear, turn - velocity.turn
        wheel_change = np.abs(linear_change) + self.half_track * np.abs(turn_change)
        share = np.minimum(1, self.max_acceleration * duration / np.maximum(wheel_change, 1e-12))
        return Velocity(
            velocity.linear + share * linear_change, velocity.turn + share * turn_change
        )
