"""python -m benchmarks [SUITE ...]"""

import argparse
import os
import platform
from importlib import import_module

SUITES = (
    "graph",
    "neighbours",
    "endurance",
    "traffic",
    "single_runs",
    "batches",
    "formations",
    "physics",
    "check",
    "travel",
    "buildings",
    "radio",
)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; default: all")
    suites = parser.parse_args().suites or SUITES
    if unknown := set(suites) - set(SUITES):
        parser.error(f"there is no suite {unknown.pop()!r}")
    os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "OPENBLAS_NUM_THREADS": "1"}
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for suite in suites:
        print(f"\n{suite}", flush=True)
        import_module(f"benchmarks.{suite}").main()


main()
