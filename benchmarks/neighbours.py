"""Against the usual design: a process per robot, which subscribes to each of its neighbours."""

from functools import partial

from benchmarks.measuring import baseline_round, medians, ros_round, show


def main() -> None:
    for robots, rounds in ((10, 300), (30, 60)):

        def exchange(executor: str, robots: int = robots, rounds: int = rounds):
            roles = [[robots, rounds, robot, executor] for robot in range(robots)]
            return baseline_round("benchmarks.neighbour_robot", roles)

        ours, same, default = medians(
            partial(ros_round, robots, "per-robot", 400),
            partial(exchange, "ours"),
            partial(exchange, "default"),
        )
        show(f"round, {robots} robot processes / neighbour exchange", ours[0], same[0], "ms")
        show("  / the same on rclpy's default executor", ours[0], default[0], "ms")
