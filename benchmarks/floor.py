"""The floor: three messages per robot and round on the events executor, and nothing else.

Nodes pass on the message that they got, with our QoS and without any services. `raw` also skips
deserialisation, which no node that reads its messages can do.
"""

import signal
import sys
from functools import partial

import rclpy
from rclpy.experimental import EventsExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from std_msgs.msg import Float64MultiArray

from benchmarks.stopwatch import Stopwatch

BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)


def main(size: int, rounds: int, raw: bool, parts: list[str]) -> None:
    """`parts` are `channel` and the indices of the robots that this process holds."""
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    stopped = Future()
    signal.signal(signal.SIGTERM, lambda *_: stopped.done() or stopped.set_result(True))
    print("joined", flush=True)
    executor, nodes = EventsExecutor(), []

    def new_node(name: str, namespace: str = ""):
        quiet = [Parameter("start_type_description_service", value=False)]
        nodes.append(
            rclpy.create_node(
                name,
                namespace=namespace,
                parameter_overrides=quiet,
                enable_rosout=False,
                start_parameter_services=False,
            )
        )
        return nodes[-1]

    def relay(node, source: str, target: str) -> None:
        publish = node.create_publisher(Float64MultiArray, target, 10).publish
        node.create_subscription(
            Float64MultiArray, source, lambda m: publish(m), BEST_EFFORT, raw=raw
        )

    for part in parts:
        if part == "channel":
            _channel(new_node("channel"), size, Stopwatch(rounds), raw)
        else:
            relay(new_node("controller", f"robot{part}"), "superposition", "setpoint")
            relay(new_node("robot", f"robot{part}"), "setpoint", "state")
    for node in nodes:
        executor.add_node(node)
    while not stopped.done():
        executor.spin_until_future_complete(stopped, timeout_sec=1.0)
    executor.shutdown()
    rclpy.shutdown()


def _channel(node, size: int, stopwatch: Stopwatch, raw: bool) -> None:
    message = Float64MultiArray(data=[0.0] * 7)
    message = serialize_message(message) if raw else message
    publishers = [
        node.create_publisher(Float64MultiArray, f"robot{i}/superposition", 10) for i in range(size)
    ]
    waiting, changes = set(range(size)), [True]

    def call() -> None:
        for robot in waiting:
            publishers[robot].publish(message)

    def on_state(robot: int, _) -> None:
        waiting.discard(robot)
        if not waiting:
            stopwatch.lap()
            waiting.update(range(size))
            changes.append(True)
            call()

    def call_again_if_stalled() -> None:
        if not changes:
            call()
        changes.clear()

    for robot in range(size):
        handle = partial(on_state, robot)
        node.create_subscription(
            Float64MultiArray, f"robot{robot}/state", handle, BEST_EFFORT, raw=raw
        )
    node.create_timer(0.5, call_again_if_stalled)
    call()


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "raw", sys.argv[4:])
