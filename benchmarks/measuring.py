"""Running things, and printing how they did."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from consensus_ros import run
from consensus_ros.bringup.isolation import claim_unused_domain, local_environment

REPEATS = 3


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The peak resident memory of the largest process."""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(*measures: Callable[[], Any], repeats: int = REPEATS) -> list[Any]:
    """The measures take turns, so that a slow spell of the machine hits them alike."""
    samples = [[measure() for measure in measures] for _ in range(repeats)]
    return [np.median(column, axis=0) for column in zip(*samples, strict=True)]


def show(what: str, ours: float, baseline: float, unit: str, most: float | None = None) -> None:
    ratio = ours / baseline
    line = f"  {what:<58}{ours:>9.3g} /{baseline:>8.3g} {unit:<3}= {ratio:6.3f}"
    print(line + (f"  {verdict(ratio <= most)} (at most {most:g})" if most else ""), flush=True)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def command_cost(*arguments: object) -> Cost:
    """Of a `consensus-ros` command, which must succeed."""
    # A child's peak starts from its parent's, so a small process in between does the measuring.
    code = (
        "import resource as r, subprocess as s, sys;"
        "s.run(sys.argv[1:], check=True, capture_output=True);"
        "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", code, sys.executable, "-m", "consensus_ros"]
    start = time.perf_counter()
    kilobytes = int(subprocess.check_output([*command, *map(str, arguments)]))
    return Cost(time.perf_counter() - start, kilobytes / 1024)


def ros_round(robots: int, processes: Any, rounds: int) -> tuple[float, float]:
    """Milliseconds per round after a warm-up, and seconds from the call to the first round."""
    with scratch() as out:
        called = time.time()
        record = run({"robots": robots, "rounds": rounds}, out, processes=processes)
        times = [snapshot.time for snapshot in record.snapshots()]
        assert not np.isnan(record.states()).any(), "a robot dropped out"
        start = (out / "result.json").stat().st_mtime - (times[-1] - times[0]) - called
    return 1000 * (times[-1] - times[rounds // 5]) / (rounds - rounds // 5), start


def end(child: subprocess.Popen) -> None:
    """DDS has been seen to hang when many processes leave at once."""
    child.terminate()
    try:
        child.wait(10)
    except subprocess.TimeoutExpired:
        child.kill()


def baseline_round(module: str, roles: Sequence[Sequence[object]]) -> tuple[float, float]:
    """The same two figures for a baseline, which gets a process per role. The first one reports."""
    with ExitStack() as held:
        environment = local_environment() | {"ROS_DOMAIN_ID": str(claim_unused_domain(held))}
        called, children = time.time(), []
        for role in roles:
            command = [sys.executable, "-m", module, *map(str, role)]
            child = held.enter_context(
                subprocess.Popen(command, env=environment, stdout=subprocess.PIPE)
            )
            held.callback(end, child)
            children.append(child)
            if len(children) == 1:
                assert child.stdout and child.stdout.readline() == b"joined\n"
        assert children[0].stdout
        milliseconds, first_round = map(float, children[0].stdout.readline().split())
        for child in children:
            child.terminate()
    return milliseconds, first_round - called
