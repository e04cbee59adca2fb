"""The checks on a pose, on a robot that is driven by a script."""

import cmath
import math

import numpy as np
import pytest

from consensus_ros.model.status import Phase
from consensus_ros.motion.expected_motion import ExpectedMotion
from consensus_ros.motion.kinematics import Pose, Velocity
from consensus_ros.motion.localisation.corrections import Correction
from consensus_ros.motion.localisation.localisation import Localisation, PoseRules
from consensus_ros.motion.settings import Motion
from consensus_ros.world.arena import Arena

LIMITS = {"radius": 0.1, "margin": 0.05, "max_speed": 0.22, "max_turn_rate": 2.84}
CAUTIOUS = {"latency": 0.3, "max_acceleration": 0.5, "pose_noise": 0.005, "sensing_range": 1.5}
START = [1.0, 2.0, 0.0]


class Robot:
    def __init__(self, tracked=True, rule="declared", last_seen=None, delay=0.1, **changes):
        """`delay` is the true latency, and `changes` are to what is declared."""
        motion = Motion("unicycle", **LIMITS | CAUTIOUS | changes)
        self.expected = ExpectedMotion(motion, 1, 0.0)
        start = Pose.of(START)
        self.localisation = Localisation(motion, self.expected, start, PoseRules(rule), 0.5)
        self.localisation.expect_at(Pose(np.array([last_seen]), start.yaw) if last_seen else start)
        self.localisation.on_phase(Phase.WAITING if rule == "first_reading" else Phase.RUNNING)
        self.tracked, self.time, self.queue = tracked, 0.0, [(0, 0)] * round(delay / 0.05)
        self.position, self.yaw = complex(*START[:2]) if tracked else 0j, 0.0
        self.lie, self.stamp, self.grip = (
            lambda position, yaw: (position, yaw),
            lambda t: t + 1e3,
            1,
        )

    def drive(self, seconds, speed=0.2, turn=0.0, reports=True):
        """Until a fault, which is returned with the seconds and the metres that it took."""
        began, origin = self.time, self.position
        for _ in range(round(seconds / 0.05)):
            self.expected.note(self.time, Velocity(np.array([speed + 0j]), np.array([turn])))
            self.queue.append((speed, turn))
            forward, turning = self.grip * np.array(self.queue.pop(0))
            self.position += cmath.rect(forward * 0.05, self.yaw + turning * 0.025)
            self.time, self.yaw = self.time + 0.05, self.yaw + turning * 0.05
            if reports:
                position, yaw = self.lie(self.position, self.yaw)
                reading = Pose.of([position.real, position.imag, math.remainder(yaw, math.tau)])
                self.localisation.on_reading(
                    self.time, self.stamp(self.time), reading, not self.tracked
                )
            if fault := self.localisation.faults.get(0):
                return fault, self.time - began, abs(self.position - origin)
        return None


def noise(size, rng=np.random.default_rng(0)):  # noqa: B008
    return lambda position, yaw: (
        position + complex(*rng.normal(0, size, 2)),
        yaw + rng.normal(0, size),
    )


@pytest.mark.parametrize("speed", [0.03, 0.1, 0.22])
@pytest.mark.parametrize(
    ("lie", "words"),
    [
        (lambda now: lambda position, yaw: now, "does not change"),
        (lambda now: lambda position, yaw: noise(0.003)(*now), "does not change"),
        (
            lambda now: lambda position, yaw: (2 * now[0] - position, yaw),
            "does not move as it is told",
        ),
        (
            lambda now: lambda p, yaw: (now[0] + (p - now[0]) * 1j, yaw),
            "does not move as it is told",
        ),
        (lambda now: lambda position, yaw: (position + 0.2, yaw), "jumped"),
        (lambda now: lambda position, yaw: (position, yaw + math.pi / 2), "jumped"),
    ],
    ids=["frozen", "frozen with jitter", "backwards", "sideways", "shifted", "turned"],
)
def test_an_untrue_pose_is_found_within_its_time_or_distance(speed, lie, words):
    robot = Robot()
    assert robot.drive(3, speed) is None
    robot.lie = lie((robot.position, robot.yaw))
    fault, seconds, metres = robot.drive(20, speed)
    assert words in fault and (seconds <= 1.5 or metres <= 0.25)


@pytest.mark.parametrize("jitter", [0, 0.003])
def test_a_robot_that_is_told_to_turn_and_does_not_is_found(jitter):
    robot = Robot()
    robot.grip, robot.lie = 0, noise(jitter)
    assert robot.drive(20, speed=0, turn=1.5)[1] <= 1.5


@pytest.mark.parametrize("latency", [0, 0.39])
@pytest.mark.parametrize("grip", [0.75, 1.1])
def test_noise_slip_another_latency_and_a_marker_off_the_axle_are_no_fault(latency, grip):
    robot, rng, noisy = Robot(delay=latency), np.random.default_rng(1), noise(0.008)
    robot.grip, robot.lie = grip, lambda p, yaw: noisy(p + cmath.rect(0.04, yaw), yaw)
    for _ in range(40):
        speed, turn = rng.uniform(0, 0.15) * rng.integers(2), rng.uniform(-1, 1) * rng.integers(2)
        assert robot.drive(rng.uniform(0.5, 3), speed, turn) is None


def test_time_at_rest_does_not_count_towards_a_frozen_pose():
    def fault_on_setting_off(delay):
        robot = Robot(delay=delay, latency=0, max_acceleration=math.inf, pose_noise=0)
        robot.drive(2, speed=0)
        return robot.drive(0.65, speed=0.22)

    assert fault_on_setting_off(delay=0.3) is None
    assert "does not change" in fault_on_setting_off(delay=0.6)[0]


def test_a_pose_that_freezes_just_before_the_robot_stops_is_found():
    robot = Robot(delay=0, latency=0, max_acceleration=math.inf, pose_noise=0)
    robot.drive(2)
    pose = robot.position, robot.yaw
    robot.lie = lambda *_: pose
    assert robot.drive(0.25) is None and "does not change" in robot.drive(0.4, speed=0)[0]


def test_a_base_that_brakes_harder_than_declared_is_no_fault():
    robot = Robot(max_speed=1)
    assert robot.drive(4, speed=0.8) is None and robot.drive(4, speed=0) is None


def test_odometry_that_returns_to_zero_near_the_mark_is_a_restart():
    robot = Robot(tracked=False)
    robot.drive(0.6)
    robot.drive(0.3, speed=0)
    robot.position = 0j
    assert "base restarted" in robot.drive(1, speed=0)[0]


def test_a_pose_that_stalls_counts_as_old_before_it_counts_as_a_fault():
    robot = Robot(max_speed=0.5)
    robot.drive(3, speed=0.4)

    def reckoned():
        return robot.localisation.after_commands_in_flight(robot.time).position[0] - pose[0]

    pose = robot.position, robot.yaw
    assert reckoned() == pytest.approx(0.4 * 0.3, abs=0.01)
    robot.lie = lambda *_: noise(0.0004)(*pose)
    assert robot.drive(0.3, speed=0.4) is None
    assert reckoned() == pytest.approx(0.4 * 0.6, abs=0.04)
    assert robot.drive(1, speed=0.4)[1] <= 0.3


def test_reset_to_start_works_straight_after_trust():
    robot = Robot(tracked=False)
    robot.drive(3)
    robot.localisation.trust()
    robot.localisation.reset_to_start()
    robot.drive(0.05, speed=0)
    assert robot.localisation.confirmed and not robot.localisation.would_miss_being_carried_back


def test_a_gap_in_the_readings_explains_only_the_motion_that_was_commanded():
    robot = Robot()
    robot.drive(1)
    robot.drive(3, reports=False)
    assert robot.drive(1) is None
    robot.drive(1, speed=0)
    robot.drive(30, speed=0, reports=False)
    robot.position -= 0.4
    assert "jumped" in robot.drive(1, speed=0)[0]


def test_most_of_a_turn_during_a_gap_in_the_readings_is_no_turn_the_other_way():
    robot = Robot()
    robot.drive(1, speed=0, turn=2.8)
    robot.drive(1.6, speed=0, turn=2.8, reports=False)
    assert robot.drive(3, speed=0, turn=2.8) is None
    robot.grip = -1
    assert robot.drive(1.5, speed=0, turn=2.8) is not None


@pytest.mark.parametrize(("max_turn_rate", "gap"), [(12, 0.3), (2.84, 1.2)])
def test_a_robot_that_drives_backwards_is_found_from_rare_readings(max_turn_rate, gap):
    robot = Robot(max_turn_rate=max_turn_rate)
    robot.grip = -1
    for _ in range(6):
        robot.drive(gap - 0.05, speed=0.1, reports=False)
        robot.drive(0.05, speed=0.1)
    assert "does not move as it is told" in str(robot.localisation.faults.get(0))


def test_a_robot_at_rest_may_be_carried_or_steered_by_someone_else():
    robot = Robot()
    robot.drive(2)
    robot.drive(2, speed=0)
    for _ in range(60):
        robot.position += 0.03
        assert robot.drive(0.05, speed=0) is None
    assert robot.drive(3) is None


def test_noise_is_smoothed_at_rest_and_the_pose_is_not_late_under_way():
    robot, errors = Robot(pose_noise=0.01, delay=0.3), []
    robot.lie = noise(0.01)
    for speed in (0, 0.2):
        robot.drive(3, speed)
        samples = [
            robot.drive(0.1, speed) or robot.localisation.pose.position[0] - robot.position
            for _ in range(50)
        ]
        errors.append(np.sqrt(np.mean(np.abs(samples) ** 2)))
    assert errors[0] < 0.004 and errors[1] < 0.01


@pytest.mark.parametrize(
    ("tracked", "error", "yaw", "rule", "words"),
    [
        (False, 0.05, 0.1, "declared", None),
        (False, 0.15, 0, "declared", "first_reading"),
        (False, 0, 0.5, "declared", "29° from its declared start"),
        (False, 5, 2, "first_reading", None),
        (True, 0.2, 3, "declared", None),
        (True, 0.4, 0, "declared", "set motion.base.start to anywhere"),
        (True, 3, 0, "anywhere", None),
    ],
)
def test_the_first_pose_must_be_at_the_declared_start(tracked, error, yaw, rule, words):
    robot = Robot(tracked, rule)
    robot.position, robot.yaw = robot.position + error, yaw
    found = robot.drive(0.1, speed=0)
    assert robot.localisation.confirmed == (words is None)
    assert found is None if words is None else words in found[0]
    assert robot.localisation.should_publish_pose == (tracked or words is None)


@pytest.mark.parametrize(
    ("reading", "trusted"), [(2.0, True), (2.4, True), (2.7, False), (0, False)]
)
def test_in_a_run_the_first_pose_must_be_where_the_robot_was_last_seen(reading, trusted):
    robot = Robot(tracked=False, last_seen=3 + 2j)
    robot.position, robot.yaw = complex(reading), 2
    assert (robot.drive(0.1, speed=0) is None) == trusted


def test_a_pose_outside_the_arena_is_a_fault_that_an_operator_cannot_wave_away():
    robot = Robot(arena=Arena(0, 0, 2, 3))
    fault, _, metres = robot.drive(10)
    assert (
        "outside the arena" in fault
        and 1 < metres < 1.1
        and not robot.localisation.should_publish_pose
    )
    robot.drive(0.2)
    robot.localisation.trust()
    assert "outside the arena" in robot.localisation.faults.get(0)


@pytest.mark.parametrize(
    ("stamp", "late"),
    [
        (lambda t: 0, False),
        (lambda t: 1e9 + t * 0.9995, False),
        (lambda t: 1e3 + t - 0.7 * (t > 5), False),
        (lambda t: 1e3 + t + 60 * (t > 5), False),
        (lambda t: 1e3 + t - max(t - 5, 0) / 2, True),
    ],
    ids=["unstamped", "slow crystal", "set back", "set forward", "falling behind"],
)
def test_only_a_growing_delay_is_a_fault_of_time(stamp, late):
    robot = Robot()
    robot.stamp = stamp
    found = robot.drive(12, speed=0)
    assert (found and "fall behind" in found[0] and found[1] < 6.5) if late else found is None


def test_a_late_correction_counts_from_its_stamp_and_only_a_second_wild_one_is_a_fault():
    robot = Robot(tracked=False)
    localisation = robot.localisation
    robot.drive(2)
    time, then = robot.time, robot.position
    robot.drive(1)
    localisation.on_correction(robot.time, Correction(Pose.of([1 + then.real, 2.2, 0]), (time,)))
    assert localisation.pose.position[0] == pytest.approx(1 + robot.position + 2.2j, abs=0.01)
    for is_second in (False, True):
        assert robot.drive(1) is None and localisation.pose.position[0].imag < 2.3
        wild = Correction(Pose.of([1 + robot.position.real, 3, 0]), (robot.time,))
        localisation.on_correction(robot.time, wild)
        assert ("a correction moved its pose by 0.8" in localisation.faults.get(0, "")) == is_second


@pytest.mark.parametrize("base_ahead", [60, 3, -4])
def test_a_correction_is_dated_by_whichever_clock_made_its_stamp(base_ahead):
    robot = Robot(tracked=False)
    robot.drive(8)
    time, then = robot.time, robot.position
    robot.drive(0.5)
    correction = Correction(Pose.of([1 + then.real, 2.05, 0]), (time - base_ahead, time))
    robot.localisation.on_correction(robot.time, correction)
    assert robot.localisation.pose.position[0] == pytest.approx(
        1 + robot.position + 2.05j, abs=0.01
    )


def test_corrections_by_an_unknown_clock_count_at_rest_and_stop_a_robot_that_drives():
    robot = Robot(tracked=False)

    def correct():
        pose = Pose.of([1 + robot.position.real, 2.1, 0])
        robot.localisation.on_correction(robot.time, Correction(pose, (robot.time - 60,)))
        return robot.localisation.faults.get(0)

    robot.drive(3, speed=0)
    assert correct() is None and robot.localisation.pose.position[0] == pytest.approx(1 + 2.1j)
    robot.drive(1)
    assert correct() is None and "60 s from the base's; synchronise the clocks" in correct()
