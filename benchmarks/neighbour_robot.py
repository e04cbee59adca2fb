"""One robot of the usual design on a complete graph: SIZE ROUNDS INDEX EXECUTOR."""

import signal
import sys
from collections import defaultdict

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from std_msgs.msg import Float64MultiArray

from benchmarks.stopwatch import Stopwatch
from consensus_ros.nodes.plumbing.process import fastest_executor

# A neighbour is at most one round ahead, and a late joiner must get the first state.
KEPT = QoSProfile(depth=2, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Robot:
    def __init__(self, size: int, rounds: int, index: int) -> None:
        self.node = rclpy.create_node(
            f"robot{index}", enable_rosout=False, start_parameter_services=False
        )
        self._size, self._round, self._state = size, 0, np.random.default_rng(index).random(2)
        self._heard = defaultdict(list)
        self._stopwatch = Stopwatch(rounds)
        self._publisher = self.node.create_publisher(Float64MultiArray, f"robot{index}/state", KEPT)
        for other in set(range(size)) - {index}:
            self.node.create_subscription(
                Float64MultiArray, f"robot{other}/state", self._hear, KEPT
            )
        self._publish()

    def _publish(self) -> None:
        self._publisher.publish(Float64MultiArray(data=[float(self._round), *self._state.tolist()]))

    def _hear(self, message: Float64MultiArray) -> None:
        self._heard[int(message.data[0])].append(message.data[1:])
        while len(self._heard[self._round]) == self._size - 1:
            self._state += 0.5 * (np.mean(self._heard.pop(self._round), axis=0) - self._state)
            self._round += 1
            self._stopwatch.lap()
            self._publish()


if __name__ == "__main__":
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    print("joined", flush=True)
    robot = Robot(*map(int, sys.argv[1:4]))
    executor = fastest_executor() if sys.argv[4] == "ours" else SingleThreadedExecutor()
    executor.add_node(robot.node)
    stopped = Future()
    signal.signal(signal.SIGTERM, lambda *_: stopped.done() or stopped.set_result(True))
    while not stopped.done():
        executor.spin_until_future_complete(stopped, timeout_sec=1.0)
    executor.shutdown()
    rclpy.shutdown()
