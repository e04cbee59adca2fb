"""Against the usual design: a process per robot, which subscribes to each of its neighbours."""

from functools import partial

from benchmarks.measuring import baseline_round, medians, ros_round, show


def main() -> None:
    for robots, rounds in ((10, 300), (30, 60)):
        roles = [[robots, rounds, robot] for robot in range(robots)]
        ours, usual = medians(
            partial(ros_round, robots, "per-robot", 400),
            partial(baseline_round, "benchmarks.neighbour_robot", roles),
        )
        show(
            f"round, {robots} robots, a process each / neighbour exchange", ours[0], usual[0], "ms"
        )
