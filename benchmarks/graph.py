"""Rounds and start-up on the ROS graph, against the floor."""

from functools import partial

from benchmarks.measuring import baseline_round, command_cost, medians, ros_round, scratch, show


def floor(robots: int, processes: str, rounds: int, form: str = "typed") -> tuple[float, float]:
    parts = ["channel", *range(robots)]
    groups = [parts] if processes == "single" else [[part] for part in parts]
    return baseline_round("benchmarks.floor", [[robots, rounds, form, *group] for group in groups])


def main() -> None:
    for case in ((30, "single", 1000), (100, "single", 300)):
        ours, typed, raw = medians(
            partial(ros_round, *case),
            partial(floor, *case),
            partial(floor, *case, "raw"),
            repeats=5,
        )
        show(f"round, {case[0]} robots, one process / floor", ours[0], typed[0], "ms", 1.5)
        show("  / a floor that does not even deserialise", ours[0], raw[0], "ms")
    case = (30, "per-robot", 400)
    ours, typed = medians(partial(ros_round, *case), partial(floor, *case))
    show("round, 30 robots, a process each / floor", ours[0], typed[0], "ms", 1.5)
    case = (300, "single", 20)
    ours, typed = medians(partial(ros_round, *case), partial(floor, *case))
    show("start, 300 robots, one process / floor", ours[1], typed[1], "s", 3)
    with scratch() as out:
        cost = command_cost("run", "complete", "--set=robots=300", "--out", out)
    show("memory, 300 robots run, converged and verified / limit", cost.megabytes, 600, "MB", 1)
