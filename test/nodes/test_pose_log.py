from consensus_ros.nodes.plumbing.pose_log import PoseLog


def test_poses_from_a_host_whose_clock_is_off_land_on_the_runs_time_axis():
    log = PoseLog(start=1000.01, shared_clock=False)
    for stamp, arrival in [(700.0, 1001.0), (700.05, 1001.09), (5000.0, 1001.1)]:
        log.add(0, stamp, arrival, (0, 0, 0))
    assert log.drain().rows[:, 0].tolist() == [1.0, 1.05, 1.1]
