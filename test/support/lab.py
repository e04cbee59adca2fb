"""Real node processes in a ROS domain of their own, and a real node to watch them with."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from consensus_ros.bringup.isolation import claim_unused_domain
from support import recorded_states
from support.clocks import SimulatedClock, WallClock
from support.questions import Question


def _end(process):
    """Gently first, so that DDS removes its shared memory."""
    process.send_signal(signal.SIGINT)
    try:
        process.wait(15)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Lab:
    def __init__(self, folder, held):
        self.folder, self.held = folder, held
        self.record, self.scenario = folder / "record", folder / "scenario.yaml"
        self.environment = os.environ | {"ROS_DOMAIN_ID": str(claim_unused_domain(held))}
        context = rclpy.Context()
        domain = int(self.environment["ROS_DOMAIN_ID"])
        rclpy.init(
            context=context, domain_id=domain, signal_handler_options=SignalHandlerOptions.NO
        )
        held.callback(context.shutdown)
        self.node = rclpy.create_node("probe", context=context)
        held.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.clock = WallClock(self.node, self._executor)
        self._log = folder / "nodes.log"
        self._log.touch()
        held.callback(lambda: print(self.log))

    @property
    def log(self):
        return self._log.read_text()

    def simulate_time(self):
        """Call this before anything is started."""
        self.clock = SimulatedClock(self.node, self._executor)

    def write(self, **keys):
        self.scenario.write_text(yaml.safe_dump(keys))

    def spawn(self, executable, *arguments, prefix=()):
        code = f"from consensus_ros.nodes.main import {executable}; {executable}()"
        command, node_name = [*prefix, sys.executable, "-c", code, *arguments], executable
        if executable == "host":
            has_channel = any(str(word).startswith("--channel") for word in arguments)
            node_name = "channel" if has_channel else "robot"
        return self.clock.follow(lambda flags: self.start_process(command + flags), node_name)

    @contextmanager
    def freeze(self, process):
        """Time goes on without this process."""
        process.send_signal(signal.SIGSTOP)
        self.clock.frozen.add(process)
        try:
            yield
        finally:
            self.clock.frozen.remove(process)
            process.send_signal(signal.SIGCONT)

    def start_process(self, command):
        with self._log.open("a") as log:
            process = subprocess.Popen(
                list(map(str, command)),
                env=self.environment,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.held.callback(_end, process)
        return process

    def node_alone(self, executable, namespace="", **parameters):
        """As `ros2 run consensus_ros <executable>_node --ros-args ...` starts it."""
        flags = [part for key, value in parameters.items() for part in ("-p", f"{key}:={value}")]
        return self.spawn(executable, "--ros-args", "-r", f"__ns:=/{namespace}", *flags)

    def channel(self, *extra, out=None):
        return self.spawn("host", self.scenario, f"--channel={out or self.record}", *extra)

    def robots(self, names, *extra):
        return self.spawn("host", self.scenario, "--robots", *names, *extra)

    def until(self, condition, what, timeout=120):
        """`timeout` is in seconds of the lab's clock."""
        deadline = self.clock.elapsed() + timeout
        while not condition():
            assert self.clock.elapsed() < deadline, f"timed out waiting for {what}"
            self.clock.advance()

    def logged(self, text):
        self.until(lambda: text in self.log, f"'{text}' in the log")

    def rounds_pass(self, count, folder=None):
        folder = folder or self.record
        target = len(recorded_states(folder)) + count
        self.until(lambda: len(recorded_states(folder)) >= target, f"{count} more rounds")

    def ended(self, process):
        self.until(lambda: process.poll() is not None, "a process to end")
        return process.returncode

    def idle(self, seconds):
        end = self.clock.elapsed() + seconds
        self.until(lambda: self.clock.elapsed() >= end, "time to pass")

    def collect(self, kind, topic):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, 100)
        return messages

    def diagnostics(self):
        """The latest status of everything that reports, by its hardware id."""
        latest = {}

        def take(message):
            latest.update({status.hardware_id: status for status in message.status})

        self.node.create_subscription(DiagnosticArray, "/diagnostics", take, 100)
        return latest

    def call(self, service):
        client = self.node.create_client(Trigger, service)
        question = Question(client, Trigger.Request())
        self.until(lambda: question.answer() is not None, service)
        self.node.destroy_client(client)
        return question.answer()

    def start(self):
        self.logged("all robots are ready")
        self.until(lambda: self.call("/start").success, "the run to start")
