"""When the physics node steps. This needs no ROS."""

from consensus_ros.nodes.simulators.pace import Pace


def steps_at(pace, real_time):
    return sum(pace.take_step(real_time) for _ in range(100))


def test_time_is_never_faster_than_real_and_catches_up_only_a_little():
    pace = Pace(0.0)
    assert [steps_at(pace, time) for time in (0, 0.04, 0.051, 60)] == [1, 0, 1, 6]


def test_time_waits_for_a_slow_node_but_not_for_a_dead_one():
    pace = Pace(0.0)
    pace.hear("robot", steps_ahead=1)
    assert steps_at(pace, 1) == 1 and steps_at(pace, 5.9) == 0
    pace.hear("robot", steps_ahead=1)
    assert steps_at(pace, 5.9) == 1 and steps_at(pace, 10.8) == 0 and steps_at(pace, 11) > 1
