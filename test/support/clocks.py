"""The two clocks that a lab can run on. Tests use `now` and `every`, and the lab the rest."""

import time

from rcl_interfaces.srv import ListParameters
from rosgraph_msgs.msg import Clock

from support import wait_for
from support.questions import Question

STEP = 0.05
_STEP_NANOSECONDS = round(STEP * 1e9)
_LONGEST_WAIT = 120
_CREEP_PERIOD = 0.2
"""Real seconds. Nodes take a clock that stands for 2 s for a simulator that has stopped."""


class WallClock:
    def __init__(self, node, executor):
        self._node, self._executor = node, executor
        self.frozen = set()

    def now(self):
        return time.time()

    def elapsed(self):
        return time.monotonic()

    def every(self, period, callback):
        self._node.create_timer(period, callback)

    def advance(self):
        self._executor.spin_once(0.02)

    def follow(self, start, node_name):
        return start([])


class SimulatedClock:
    """Publishes /clock, and takes a step only when every node process has caught up with the last.

    A slow machine thus slows the robots' world, and none of their time-outs passes because of it.
    """

    def __init__(self, node, executor):
        self._node, self._executor = node, executor
        self._publisher = node.create_publisher(Clock, "/clock", 10)
        self._nanoseconds, self._reset_at = 10**9, 0
        self._timers, self._clients = [], {}
        self._published_at = time.monotonic()
        self.top_speed = 3
        """Times real time. Nodes log and report faults by real timers, which must keep up."""
        self.runs = True
        self.frozen = set()
        """Processes that cannot answer, and that time goes on without."""

    def now(self):
        """What /clock shows."""
        return (self._nanoseconds - self._reset_at) / 1e9

    def elapsed(self):
        """Seconds that no reset sets back."""
        return self._nanoseconds / 1e9

    def reset(self):
        """As a simulator does."""
        self._reset_at = self._nanoseconds

    def every(self, period, callback):
        self._timers.append((round(period / STEP), callback))

    def follow(self, start, node_name):
        """Start a process by `start(ros_arguments)`, and from then on wait for it at each step.

        It is asked through a parameter service of its node `node_name`, under a name of its own.
        """
        service = f"/lab/process{len(self._clients)}"
        remap = f"{node_name}:~/list_parameters:={service}"
        process = start(["--ros-args", "-p", "use_sim_time:=true", "-r", remap])
        self._clients[process] = self._node.create_client(ListParameters, service)
        return process

    def advance(self):
        if not self.runs:
            assert time.monotonic() - self._published_at < _LONGEST_WAIT, (
                "timed out without a clock"
            )
            self._executor.spin_once(0.02)
            return
        earliest_end = time.monotonic() + STEP / self.top_speed
        self._nanoseconds += _STEP_NANOSECONDS
        self._publish()
        for steps, callback in self._timers:
            if self._nanoseconds // _STEP_NANOSECONDS % steps == 0:
                callback()
        # A process answers in turn, so the first answer shows that it has taken the step's
        # messages, and the second that it has run the timers which they made due.
        self._hear_from_all()
        self._hear_from_all()
        while (left := earliest_end - time.monotonic()) > 0:
            self._executor.spin_once(left)

    def _publish(self):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(self._nanoseconds - self._reset_at, 10**9)
        self._publisher.publish(message)
        self._published_at = time.monotonic()

    def _hear_from_all(self):
        questions = {
            process: Question(client, ListParameters.Request(prefixes=["none"]))
            for process, client in self._clients.items()
            if process.poll() is None and process not in self.frozen
        }

        def all_have_answered():
            done = [p.poll() is not None or q.answer() is not None for p, q in questions.items()]
            return all(done)

        wait_for(
            all_have_answered, "the nodes to catch up", idle=self._creep, timeout=_LONGEST_WAIT
        )

    def _creep(self):
        if time.monotonic() - self._published_at > _CREEP_PERIOD:
            self._nanoseconds += 1000
            self._publish()
        self._executor.spin_once(0.02)
