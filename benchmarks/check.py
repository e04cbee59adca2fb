"""How well `check --drive` measures the latency of bases that it has not been told about."""

import re
import subprocess
import sys
from contextlib import ExitStack

import yaml

from benchmarks.measuring import end, scratch, verdict
from consensus_ros.bringup.isolation import claim_unused_domain, local_environment

_LATENCIES = (0.05, 0.15, 0.3, 0.5, 0.8)
_NAMES = ("alpha", "bravo")
_BASE_NODE = [sys.executable, "-c", "from consensus_ros.nodes import main; main.base()"]


def measured_latencies(true_latency: float) -> list[float]:
    """On kinematic Burgers with 5 mm of noise, a process each."""
    robots = [{"name": name, "position": [0, 1.5 * row]} for row, name in enumerate(_NAMES)]
    keys = {"robots": robots, "motion": {"model": "external", "robot": "turtlebot3_burger"}}
    with ExitStack() as held:
        scenario = held.enter_context(scratch()) / "lab.yaml"
        scenario.write_text(yaml.safe_dump(keys))
        environment = local_environment() | {"ROS_DOMAIN_ID": str(claim_unused_domain(held))}
        for name in _NAMES:
            arguments = ["-r", f"__ns:=/{name}", "-p", f"scenario:={scenario}"]
            arguments += ["-p", f"set:=motion.latency={true_latency}"]
            base = subprocess.Popen(
                [*_BASE_NODE, "--ros-args", *arguments], env=environment, stderr=subprocess.DEVNULL
            )
            held.callback(end, base)
        command = [sys.executable, "-m", "consensus_ros", "check", str(scenario), "--drive"]
        done = subprocess.run(command, input="y\n", env=environment, capture_output=True, text=True)
    found = re.findall(r"(?m)^\w+ +\| [\d.]+ +\| [\d.]+ +\| ([\d.]+) s", done.stdout)
    assert len(found) == len(_NAMES), done.stdout + done.stderr
    return list(map(float, found))


def main() -> None:
    for latency in _LATENCIES:
        found = measured_latencies(latency)
        error = max(abs(each - latency) for each in found)
        print(f"  {latency:.2f} s measured as {found}  {verdict(error <= 0.05)} (within 0.05 s)")
