"""What the channel makes of the poses and reports of robots that drive."""

import pytest

from consensus_ros.agent.formation import ShapeSchedule
from consensus_ros.protocol.events import Ending, Outcome
from consensus_ros.protocol.fleet_log import FleetLog
from consensus_ros.protocol.membership import Membership
from consensus_ros.protocol.messages import LastSeen, OdometryReport
from consensus_ros.protocol.outcome import OutcomeJudge
from support import robots_at, swarm_of

SWARM = swarm_of(robots=robots_at([0, 0], [2, 0], [4, 0]), motion={"model": "external"})


def log_of(members):
    membership = Membership(SWARM, print)
    membership.expected = set(members)
    return FleetLog(SWARM, membership, 7.0), membership


@pytest.mark.parametrize(("is_silent", "gap"), [(True, -0.1), (False, 0.8)])
def test_a_silent_robot_counts_in_the_gap_and_one_whose_pose_is_just_late_does_not(is_silent, gap):
    log, membership = log_of({0, 1})
    log.note_pose(0, (0, 0, 0), 1.0)
    log.note_pose(1, (1, 0, 2), 1.0)
    membership.expected -= {1} if is_silent else set()
    log.note_pose(0, (0.9, 0, 0), 9.0)
    assert log.at_rest().smallest_gap == pytest.approx(gap)
    assert LastSeen.decode(log.last_seen().encode()).poses[1] == (1, 0, 2)


def test_a_robot_that_never_came_does_not_count():
    log, _ = log_of({0, 1})
    log.note_pose(0, (4, 0, 0), 1.0)
    assert log.at_rest().smallest_gap is None


@pytest.mark.parametrize(("outcome", "named"), [(Outcome.STUCK, True), (Outcome.CONVERGED, False)])
def test_a_run_that_fails_names_the_robots_troubles(outcome, named):
    log, _ = log_of({0, 1, 2})
    log.troubles |= {0: "", 1: "it is blocked"}
    for robot, metres in ((0, 9.31), (2, 1.0)):
        log.note_odometry(robot, OdometryReport(7.0, metres, 1, (0, 0, 0)))
    reason = (
        OutcomeJudge(SWARM, ShapeSchedule.of(SWARM))
        .conclude(Ending(outcome, "so"), log.at_rest())
        .reason
    )
    assert (
        reason
        == "so. This rests on uncorrected odometry, over 9.3 m"
        + named * ". 'b' says that it is blocked"
    )


def test_the_outcome_names_a_robot_that_dropped_every_correction():
    log, _ = log_of({0, 1, 2})
    log.note_odometry(1, OdometryReport.decode(OdometryReport(7.0, 0.8, 5, (1, 2, 3)).encode()))
    judge = OutcomeJudge(SWARM, ShapeSchedule.of(SWARM))
    reason = judge.conclude(Ending(Outcome.CONVERGED, "so"), log.at_rest()).reason
    assert "Every correction on the way of 'b' was dropped" in reason
    assert log.last_seen().frames[1] == [1, 2, 3]
