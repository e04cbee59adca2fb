"""Memory over a long run, and timeliness at a fixed rate."""

import os
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64MultiArray

from benchmarks.measuring import command_cost, medians, scratch, show
from consensus_ros import Record
from consensus_ros.bringup.isolation import claim_unused_domain
from consensus_ros.nodes.plumbing.topics import SUBSCRIBER_QOS

ROBOTS, RATE_HZ, ROUNDS = 10, 20, 400


def long_run(rounds: int) -> tuple[float, float, float]:
    """Megabytes of the run, of `verify` and of the report."""
    changes = ["--set=tolerance=null", f"--set=rounds={rounds}", "--processes=single"]
    with scratch() as out:
        running = command_cost("run", "complete", *changes, "--out", out)
        verifying = command_cost("verify", out)
        command_cost("report", out)
        return running.megabytes, verifying.megabytes, (out / "report.html").stat().st_size / 1e6


def paced_run() -> tuple[float, float, int]:
    """Median and 99th percentile from a round's call to its last setpoint, and the rounds late."""
    calls, setpoints = {}, defaultdict(dict)
    with ExitStack() as held, scratch() as out:
        with ExitStack() as briefly:
            domain = claim_unused_domain(briefly)
        context = rclpy.Context()
        rclpy.init(context=context, domain_id=domain)
        held.callback(context.shutdown)
        node, executor = (
            rclpy.create_node("observer", context=context),
            SingleThreadedExecutor(context=context),
        )
        executor.add_node(node)

        def watch(topic, table) -> None:
            def note(message, info) -> None:
                table.setdefault(int(message.data[2]), info["source_timestamp"] / 1e6)

            node.create_subscription(Float64MultiArray, topic, note, SUBSCRIBER_QOS)

        watch("/beacon", calls)
        for robot in range(ROBOTS):
            watch(f"/robot{robot}/setpoint", setpoints[robot])
        keys = {"robots": ROBOTS, "rate_hz": RATE_HZ, "rounds": ROUNDS, "tolerance": "null"}
        command = [sys.executable, "-m", "consensus_ros", "run", "complete", "--out", out]
        command += [f"--set={key}={value}" for key, value in keys.items()]
        environment = os.environ | {"ROS_DOMAIN_ID": str(domain)}
        process = subprocess.Popen(
            command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while process.poll() is None:
            executor.spin_once(0.1)
        assert process.returncode == 0 and not np.isnan(Record(out).states()).any()
    seen = [k for k in calls if k >= 0 and all(k in own for own in setpoints.values())]
    assert len(seen) > 0.8 * ROUNDS, "the observer missed too many rounds"
    latencies = np.array([max(own[k] for own in setpoints.values()) - calls[k] for k in seen])
    return *np.percentile(latencies, (50, 99)), int((latencies > 1000 / RATE_HZ).sum())


def main() -> None:
    short, long = long_run(10_000), long_run(100_000)
    show("memory of run, 100,000 / 10,000 rounds", long[0], short[0], "MB", 1.1)
    show("memory of verify, 100,000 / 10,000 rounds", long[1], short[1], "MB", 1.1)
    show("report of 100,000 rounds / limit", long[2], 5, "MB", 1)
    ((median, slowest, late),) = medians(paced_run)
    show("median latency, 10 processes at 20 Hz / period", median, 1000 / RATE_HZ, "ms")
    show("99th percentile / period", slowest, 1000 / RATE_HZ, "ms")
    show("rounds that missed the period / all", late, ROUNDS, "")
