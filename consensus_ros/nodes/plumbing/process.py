"""The life of a process that holds nodes."""

import gc
import signal
import sys
import time
from collections.abc import Callable, Iterable

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from consensus_ros.errors import InputError, RunError
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode

_STOP_REPEATS = 3
_SECONDS_TO_SHUT_DOWN = 10


def fastest_executor() -> Executor:
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # Humble, and early releases of Jazzy.
        return SingleThreadedExecutor()
    return EventsExecutor()


def run_nodes(build: Callable[[], Iterable[SwarmNode]], stopped: Callable[[], bool]) -> int:
    """Spin until `stopped` or until a node is done, and return the exit status.

    rclpy's own signal handlers would shut the context down first, and then no robot could be told
    to stop. So the caller handles signals, and each node's `on_shutdown` can still publish.
    """
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    executor = fastest_executor()
    nodes: list[SwarmNode] = []
    try:
        for node in build():
            nodes.append(node)
            if stopped():
                return 0
        return _spin(executor, nodes, stopped)
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        # Fast DDS can deadlock when other processes leave. The alarm then ends this one.
        signal.alarm(_SECONDS_TO_SHUT_DOWN + len(nodes) // 5)
        # A best-effort subscriber acknowledges nothing, so the stop is sent several times.
        for _ in range(_STOP_REPEATS):
            for node in nodes:
                node.on_shutdown()
            time.sleep(0.02)
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
        rclpy.shutdown()


def _spin(executor: Executor, nodes: list[SwarmNode], stopped: Callable[[], bool]) -> int:
    done = Future()

    def check() -> None:
        if not done.done() and (stopped() or any(node.exit_status is not None for node in nodes)):
            done.set_result(True)

    nodes[0].every(0.05, check, real_time=True)
    for node in nodes:
        executor.add_node(node)
    gc.freeze()  # The nodes live as long as the process, so no collection need walk them again.
    # The events executor needs both the timer and the timeout. Without a timeout some builds loop
    # and run nothing, and the timeout alone never expires while messages keep coming.
    while not done.done():
        executor.spin_until_future_complete(done, timeout_sec=3600.0)
    return max(node.exit_status or 0 for node in nodes)
