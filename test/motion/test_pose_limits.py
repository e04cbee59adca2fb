"""Readings, stamps and gaps that lie just either side of what a robot accepts."""

import cmath
import math

import numpy as np
import pytest

from consensus_ros.model.status import Phase
from consensus_ros.motion.barrier import safe_speed
from consensus_ros.motion.expected_motion import ExpectedMotion
from consensus_ros.motion.kinematics import Pose, Velocity
from consensus_ros.motion.localisation.corrections import Correction
from consensus_ros.motion.localisation.jump_gate import JumpGate
from consensus_ros.motion.localisation.localisation import Localisation, PoseRules
from consensus_ros.motion.localisation.motion_checks import Finding, MotionChecks
from consensus_ros.motion.sender_clock import SenderClock
from consensus_ros.motion.settings import Motion
from consensus_ros.world.arena import Arena
from consensus_ros.world.obstacles import Obstacles

LIMITS = {"radius": 0.1, "margin": 0.05, "max_speed": 0.4, "max_turn_rate": 2, "sensing_range": 9}
START = [1.0, 2.0, 0.5]


def motion_with(**changes):
    return Motion("unicycle", **LIMITS | changes)


def command(speed, turn):
    return Velocity(np.array([speed + 0j]), np.array([float(turn)]))


def is_held_back(seconds, reading, told=(0, 0), **changes):
    motion = motion_with(**changes)
    expected = ExpectedMotion(motion, 1, 100.0)
    gate = JumpGate(motion, expected, 100.0, Pose.of(START), largest_snap=0)
    expected.note(100.0, command(*told))
    expected.advance_to(100 + seconds)
    gate.take(100 + seconds, Pose.of(np.add(START, reading)), False, np.array([np.inf]))
    return gate.accepted.rows()[0] == pytest.approx(START)


def first_finding(told, done, seconds=2.0, **changes):
    """The finding and its time, for a robot that is told one speed and turn, and does another."""
    motion, pose = motion_with(**changes), Pose.of(START)
    expected = ExpectedMotion(motion, 1, 100.0)
    checks = MotionChecks(motion, expected, 100.0, pose)
    expected.note(100.0, command(*told))
    for step in range(1, round(10 * seconds) + 1):
        expected.note(100 + step / 10, command(*told))
        pose = pose.advance(command(*done), 0.1)
        if finding := checks.check(100 + step / 10, Pose.of(pose.rows()))[0]:
            return finding, step / 10
    return Finding.NONE, None


@pytest.mark.parametrize(
    ("seconds", "told", "noise", "distance", "angle"),
    [
        (0.05, (0, 0), 0, 0.12, 0.6),
        (0.2, (0.2, 1), 0.01, 0.24, 0.9),
        (2, (0, 0), 0, 0.2, 1),
        (2, (0.2, 0.4), 0, 0.8, 2.2),
    ],
)
def test_a_jump_is_more_than_speed_noise_and_commands_explain(
    seconds, told, noise, distance, angle
):
    for limit in ([distance, 0, 0], [0, -distance, 0], [0, 0, angle], [0, 0, -angle]):
        within, beyond = (
            is_held_back(seconds, share * np.array(limit), told, pose_noise=noise)
            for share in (0.98, 1.02)
        )
        assert beyond and not within


@pytest.mark.parametrize(
    ("told", "done", "finding"),
    [
        ((0.3, 0), (0.17, 0), Finding.NONE),
        ((0.3, 0), (0.1, 0), Finding.DISOBEYS),
        ((0.3, 0), (0.42, 0), Finding.NONE),
        ((0.3, 0), (0.55, 0), Finding.DISOBEYS),
        ((0.3, 0), (0.01, 0), Finding.FROZEN),
        ((0.3, 0), (0.3, 0.25), Finding.NONE),
        ((0.3, 0), (0.3, 0.4), Finding.DISOBEYS),
        ((0.3, 1.5), (0.3, 1.5), Finding.NONE),
        ((0.3j, 0), (0.3j, 0), Finding.NONE),
        ((0.3j, 0), (-0.3j, 0), Finding.DISOBEYS),
        ((0, 2), (0, 1.1), Finding.NONE),
        ((0, 2), (0, 0.7), Finding.DISOBEYS),
        ((0, 2), (0, -2), Finding.DISOBEYS),
        ((0, 2), (0, 0.05), Finding.FROZEN),
        ((0, 2), (0.09, 2), Finding.NONE),
        ((0, 2), (0.15, 2), Finding.DISOBEYS),
        ((0.01, 0), (0.3, 1), Finding.NONE),
    ],
)
def test_motion_may_differ_from_its_commands_by_about_half(told, done, finding):
    assert first_finding(told, done)[0] == finding


@pytest.mark.parametrize(
    ("told", "changes", "seconds"),
    [
        ((0.08, 0), {}, 0.6),
        ((0.037, 0), {}, 1.0),
        ((0.08, 0), {"latency": 0.3}, 1.0),
        ((0.075, 0), {"pose_noise": 0.005}, 1.0),
        ((0, 0.7), {}, 0.6),
        ((0, 0.7), {"pose_noise": 0.01}, 0.7),
    ],
)
def test_a_pose_is_frozen_once_it_should_have_moved_at_any_latency(told, changes, seconds):
    finding, time = first_finding(told, (0, 0), **changes)
    assert finding == Finding.FROZEN and time == pytest.approx(seconds, abs=0.05)


def test_travel_along_a_tight_arc_is_measured_along_its_chord():
    assert first_finding((1, 6), (1, 6), max_speed=1, max_turn_rate=6, radius=0)[0] == Finding.NONE


def test_a_single_stray_reading_is_no_fault_but_two_in_a_row_are():
    def findings(stray):
        motion = motion_with()
        expected = ExpectedMotion(motion, 1, 0.0)
        checks = MotionChecks(motion, expected, 0.0, Pose.of([0, 0, 0]))
        expected.note(0.0, command(0.1, 0))
        for step in range(1, 15):
            expected.note(step / 10, command(0.1, 0))
            yield checks.check(step / 10, Pose.of([step / 100, 0.12 * (step in stray), 0]))[0]

    assert not any(findings({10})) and any(findings({10, 11}))


def localisation(motion, rule="declared", **rules):
    start = Pose.of(START)
    return Localisation(
        motion, ExpectedMotion(motion, 1, 0.0), start, PoseRules(rule, **rules), 0.5
    )


def located(reading=START, odometry=False, rule="declared", last_seen=None, runs=True, **changes):
    robot, start = localisation(motion_with(**changes), rule), Pose.of(START)
    robot.expect_at(Pose(np.array([last_seen]), start.yaw) if last_seen else start)
    robot.on_reading(1.0, 101.0, Pose.of(reading), odometry)
    robot.on_phase(Phase.RUNNING if runs else Phase.WAITING)
    return robot


def read_twice(robot, now, reading, odometry):
    """So that it is no mere glitch."""
    for time in (now, now + 0.1):
        robot.on_reading(time, 100 + time, Pose.of(reading), odometry)


def correct(robot, pose, time=1.0, deviation=0.0):
    robot.on_correction(1.1, Correction(Pose.of(pose), (time,), deviation))


@pytest.mark.parametrize(("beyond", "faulty"), [(0.04, False), (0.06, True)])
def test_every_side_of_the_arena_allows_five_centimetres(beyond, faulty):
    for x, y in ((-1 - beyond, 2), (3 + beyond, 2), (1, 0.5 - beyond), (1, 4 + beyond)):
        assert (
            bool(located([x, y, 0], rule="anywhere", arena=Arena(-1, 0.5, 3, 4)).faults.get(0))
            == faulty
        )


@pytest.mark.parametrize(("share", "faulty"), [(0.95, False), (1.05, True)])
def test_a_first_pose_is_trusted_only_near_where_it_is_expected(share, faulty):
    for robot in (
        located([1, 2 + 0.3 * share, 0]),
        located([0, 0.1 * share, 0], odometry=True),
        located([0, 0, -0.3 * share], odometry=True),
        located([3, 1 + 0.4 * share, 0], last_seen=3 + 1j),
    ):
        assert bool(robot.faults.get(0)) == faulty and robot.confirmed != faulty


@pytest.mark.parametrize(("share", "faulty"), [(0.95, False), (1.05, True)])
@pytest.mark.parametrize("limit", [[0.5, 0, 0], [0, 0, 0.6], [0, 0, -0.6]])
def test_a_correction_may_move_or_turn_a_pose_only_so_far(limit, share, faulty):
    robot, corrected = located([0, 0, 0], odometry=True), START + share * np.array(limit)
    correct(robot, corrected)
    assert not robot.faults
    correct(robot, corrected)
    assert bool(robot.faults.get(0)) == faulty and robot.pose.rows()[0] == pytest.approx(corrected)


def test_a_correction_can_put_misplaced_odometry_right():
    robot = located([3, 0, 0], odometry=True)
    correct(robot, [1.2, 2, 2])
    assert robot.confirmed and robot.faults.get(0) is None


def test_a_late_correction_is_placed_between_readings_whose_yaw_wraps():
    robot = located([0, 0, 3.1], odometry=True, rule="anywhere")
    robot.on_reading(1.1, 101.1, Pose.of([0, 0, -3.1]), True)
    correct(robot, [1, 2, 0.5 + math.pi], time=1.05)
    assert robot.faults.get(0) is None and robot.pose.rows()[0, 2] == pytest.approx(-2.6, abs=0.05)


@pytest.mark.parametrize(
    ("before", "after", "odometry", "restarted"),
    [
        ([0.085, 0, 0], [0.019, 0, 0], True, True),
        ([0.085, 0, 0], [0.021, 0, 0], True, False),
        ([0.085, 0, 0], [0, 0, 0.021], True, False),
        ([0.075, 0, 0], [0, 0, 0], True, False),
        ([0, 0, -0.23], [0, 0, 0], True, True),
        ([0, 0, -0.21], [0, 0, 0], True, False),
        ([0.085, 0, 0], [0, 0, 0], False, False),
    ],
)
def test_only_odometry_that_leaps_to_zero_has_restarted(before, after, odometry, restarted):
    robot = located(before, odometry, rule="anywhere", pose_noise=0.005)
    read_twice(robot, 1.05, after, odometry)
    assert bool(robot.faults.get(0)) == restarted


@pytest.mark.parametrize(("turned", "restarted"), [(0.11, False), (0.13, True), (2.9, True)])
def test_a_base_that_reboots_after_only_a_turn_on_its_mark_is_caught(turned, restarted):
    robot = located([0, 0, turned], odometry=True, rule="anywhere", pose_noise=0.005)
    read_twice(robot, 31.0, [0, 0, 0], True)
    assert bool(robot.faults.get(0)) == restarted


@pytest.mark.parametrize(
    ("last_seen", "reading", "trusted"),
    [
        ([0.2, 0, 2.93], [0, 0, 0], False),
        ([0.06, 0, 0], [0, 0, 0], False),
        ([0, 0, 0.13], [0, 0, 0], False),
        ([0.04, 0, 0.11], [0, 0, 0], True),
        ([0.2, 0, 2.93], [0.3, 0, 1], True),
    ],
)
def test_a_new_node_does_not_take_a_rebooted_base_to_be_on_its_mark(last_seen, reading, trusted):
    """If only the node was restarted, the base may have driven on, and its odometry is right."""
    robot, start = localisation(motion_with(pose_noise=0.005)), Pose.of(START)
    robot.on_reading(1.0, 101.0, Pose.of(reading), True)
    assert not robot.should_publish_pose
    robot.expect_at(start.then(Pose.of(last_seen)))
    assert robot.confirmed == robot.should_publish_pose == trusted
    assert trusted or "restarted base" in robot.faults[0]


def test_metres_on_odometry_count_until_corrections_come():
    robot = localisation(Motion("external", **LIMITS), "anywhere")

    def drive(steps):
        for step in steps:
            robot.on_reading(step / 20, 100 + step / 20, Pose.of([step / 100, 0, 0]), True)
        return robot.uncorrected_metres[0]

    assert drive(range(51)) == pytest.approx(0.5, abs=0.06) and robot.drifts
    robot.on_correction(2.5, Correction(robot.pose, (2.5,)))
    assert drive(range(51, 140)) == 0 and not robot.drifts
    assert drive(range(140, 251)) == pytest.approx(2, abs=0.06)


def test_the_offset_of_odometry_on_its_mark_is_taken_out_and_outlives_the_node():
    robot = located([0.05, 0, 0.19], odometry=True)
    assert robot.pose.rows()[0] == pytest.approx(START)
    ahead = Pose.of([0.05, 0, 0.19]).then(Pose.of([3, 0, 0]))
    truth, restarted = Pose.of(START).then(Pose.of([3, 0, 0])), localisation(motion_with())
    assert robot.frame.then(ahead).rows() == pytest.approx(truth.rows())
    restarted.on_reading(1.0, 101.0, ahead, True)
    restarted.expect_at(truth, robot.frame)
    assert restarted.confirmed and restarted.pose.rows() == pytest.approx(truth.rows())


@pytest.mark.parametrize(("deviation", "is_ready"), [(0.5, True), (1, True), (3, False)])
@pytest.mark.parametrize("comes_first", [True, False])
def test_a_robot_with_a_localiser_is_ready_only_after_its_first_pose(
    comes_first, deviation, is_ready
):
    robot = localisation(motion_with(), has_a_localiser=True)
    robot.on_phase(Phase.WAITING)
    if not comes_first:
        robot.on_reading(0.9, 100.9, Pose.of([0, 0, 0]), True)
        assert "waits for its localiser" in robot.objections(1.0, 1)[0]
    correct(robot, [1.1, 2, 2.5], time=-900, deviation=deviation)
    robot.on_reading(1.2, 101.2, Pose.of([0, 0, 0]), True)
    assert is_ready or "unsure of its pose" in robot.objections(1.2, 1)[0]
    assert not is_ready or robot.pose.rows()[0] == pytest.approx([1.1, 2, 2.5])
    assert bool(robot.objections(1.2, 1)) != is_ready


def test_nothing_latches_before_a_run():
    tracked = located(runs=False, arena=Arena(0, 0, 3, 3))
    for now, pose, is_faulty in ((1.1, [9, 9, 0], True), (1.3, START, False)):
        read_twice(tracked, now, pose, False)
        assert bool(tracked.faults) == is_faulty
    corrected = located([0, 0, 0], odometry=True, runs=False)
    for pose, is_faulty in (([5, 5, 0], True), ([-5, 5, 2], True), (START, False)):
        correct(corrected, pose)
        assert bool(corrected.faults) == is_faulty


def test_odometry_that_restarts_between_two_runs_needs_the_operator():
    robot = located([2, 0, 0], odometry=True, rule="anywhere")
    robot.on_phase(Phase.WAITING)
    read_twice(robot, 1.1, [0, 0, 0], True)
    assert "jumped" in robot.faults[0]


def test_a_fault_stays_until_an_operator_trusts_the_pose():
    robot, elsewhere = located(), Pose.of([3, 2, 0])
    read_twice(robot, 1.1, [3, 2, 0], False)
    assert "jumped" in robot.faults.get(0) and not robot.should_publish_pose
    robot.trust()
    robot.on_reading(1.3, 101.3, elsewhere, False)
    assert robot.faults.get(0) is None and robot.should_publish_pose


@pytest.mark.parametrize("waiting", [True, False])
def test_a_robot_that_starts_at_its_first_reading_may_be_moved_only_before_a_run(waiting):
    robot = located([5, 5, 1], odometry=True, rule="first_reading", runs=not waiting)
    read_twice(robot, 1.1, [7, 5, 1], True)
    assert (robot.faults.get(0) is None) == waiting
    assert robot.pose.position[0] == pytest.approx(1 + 2j)


@pytest.mark.parametrize(("x", "trusted"), [(1, True), (3, True), (5, False)])
def test_after_a_simulator_reset_a_robot_is_at_its_start_or_where_it_was(x, trusted):
    robot = located([3, 2, 0], last_seen=3 + 2j)
    robot.on_simulator_reset()
    robot.expect_at(Pose.of([5, 2, 0]))
    robot.on_reading(1.1, 0.1, Pose.of([x, 2, 0]), False)
    assert robot.confirmed == trusted and (robot.faults.get(0) is None) == trusted


def test_a_reset_to_the_start_moves_odometry_but_not_a_tracker():
    odometry, tracked = located([3, 0, 1], odometry=True), located([3, 2, 0], last_seen=3 + 2j)
    odometry.reset_to_start()
    tracked.reset_to_start()
    assert odometry.faults.get(0) is None and odometry.pose.rows()[0] == pytest.approx(START)
    assert "from its declared start" in tracked.faults.get(0)


@pytest.mark.parametrize(("late", "faulty"), [(0.45, False), (0.55, True)])
def test_a_reading_may_be_late_by_the_timeout(late, faulty):
    robot = located()
    robot.on_reading(2 + late, 102.0, Pose.of(START), False)
    assert bool(robot.faults.get(0)) == faulty


def test_the_fastest_message_sets_a_senders_clock_but_for_drift():
    clock = SenderClock()
    assert clock.time_of(0, 5) == 5 and clock.read(5) is None
    assert clock.time_of(100, 10.3) == pytest.approx(10.3)
    assert clock.time_of(101, 11) == pytest.approx(11) and clock.read(12) == pytest.approx(102)
    assert clock.time_of(110, 21) == pytest.approx(20.01)


def test_a_senders_clock_went_back_only_by_more_than_messages_overtake():
    clock = SenderClock()
    assert not clock.went_back(0.5)
    clock.time_of(100, 10)
    assert [clock.went_back(s) for s in (0, 0.5, 99.85, 99.95)] == [False, True, True, False]
    assert clock.time_of(0.5, 11) == pytest.approx(11)


@pytest.mark.parametrize("direction", [1, cmath.rect(1, 2)])
@pytest.mark.parametrize("in_flight", [-0.1, 0, 0.1, 0.4])
def test_the_safe_speed_stops_in_half_the_gap_to_the_nearest_disc(direction, in_flight):
    motion = motion_with(latency=0.2, max_acceleration=0.5, pose_noise=0.01)
    discs = Obstacles(direction * np.array([[3, 1, -0.2 + 0j]]), np.array([[0.1, 0.35, 0.1]]))
    settled, ahead = np.array([in_flight * direction + 0j]), np.array([direction + 0j])
    (speed,) = safe_speed(motion, settled, [ahead], discs, None)
    assert motion.stopping_distance(speed) == pytest.approx(max(0.25 - in_flight, 0))


@pytest.mark.parametrize(("repeats", "finding"), [(1, Finding.NONE), (14, Finding.FROZEN)])
@pytest.mark.parametrize("seconds_driven", [0, 0.15])
def test_a_base_that_timed_out_while_the_node_stood_is_not_frozen(seconds_driven, repeats, finding):
    motion = motion_with()
    expected = ExpectedMotion(motion, 1, 100.0)
    checks = MotionChecks(motion, expected, 100.0, Pose.of(START))
    for step in range(repeats):
        expected.note(100 + step / 20, command(0.3, 0))
    expected.note(100.7, command(0, 0))
    stopped = Pose.of(Pose.of(START).advance(command(0.3, 0), seconds_driven).rows())
    assert checks.check(100.15, stopped)[0] == Finding.NONE
    expected.advance_to(101.0)
    assert checks.check(101.0, stopped)[0] == finding
