"""The three sides of the round protocol, joined by a queue that can lose, repeat and reorder."""

import random
from functools import partial

from consensus_ros import Record
from consensus_ros.agent.controller import Controller
from consensus_ros.protocol.channel_side import ChannelSide
from consensus_ros.protocol.controller_side import ControllerSide
from consensus_ros.protocol.messages import State, UnusableMessage
from consensus_ros.protocol.robot_side import IdealBody, RobotSide
from consensus_ros.runs.recorder import Recorder
from consensus_ros.scenario.media import new_medium
from support import swarm_of


class Network:
    def __init__(self, folder, keys, loss=0.0, seed=0):
        self.swarm, self.folder = swarm_of(**keys), folder
        self.now, self.queue, self.warnings = 0.0, [], []
        self.dead_robots, self.dead_controllers = set(), set()
        self._loss, self._random = loss, random.Random(seed)
        self.record = Recorder(folder, self.swarm, "ros").write
        self.warn = self.warnings.append
        self.channel = ChannelSide(self.swarm, new_medium([self.swarm]), self)
        self.robots, self.controllers = {}, {}
        for robot in range(self.swarm.size):
            self.restart(robot)

    def restart(self, robot, step=None, position=None):
        swarm, scenario = self.swarm, self.swarm.scenario
        body, follows = (
            IdealBody(position or swarm.starts[robot].tolist()),
            robot not in scenario.leaders,
        )
        self.robots[robot] = RobotSide(body, partial(self._send, robot), swarm, robot)
        self.controllers[robot] = ControllerSide(
            Controller.of(scenario, step or float(swarm.steps[robot]), follows)
        )
        self.dead_robots.discard(robot)

    def send_beacon(self, beacon):
        for robot in self.robots:
            if self.channel.new_shape:
                self._post(robot, self.robots[robot].on_new_shape, self.channel.new_shape)
            self._post(robot, lambda m, r=robot: self.robots[r].on_beacon(m, self.now), beacon)

    def send_sums(self, robot, sums):
        self._post(robot, partial(self._control, robot, "on_sums"), sums)

    def _send(self, robot, state):
        self._post(robot, lambda m: self.channel.receive(robot, m, self.now), state)
        self._post(robot, partial(self._control, robot, "on_state"), state)

    def _control(self, robot, method, message):
        if robot in self.dead_controllers:
            return
        if setpoint := getattr(self.controllers[robot], method)(message):
            self._post(robot, lambda m: self.robots[robot].on_setpoint(m), setpoint)

    def _post(self, robot, handle, message):
        copies = self._random.choices([0, 1, 2], [self._loss, 1, self._loss / 2])[0]
        received = type(message).decode(message.encode())
        if isinstance(message, State):
            received = received.with_label(message.label)
        self.queue += [(robot, handle, received)] * copies

    def run(self, until=lambda: False):
        while self.channel.ending is None and not until():
            assert self.now < 2000, "the protocol stalled"
            if not self.queue:
                self.now += 0.05
                self.channel.tick(self.now)
                if self.swarm.scenario.rate_hz:
                    self.channel.open_round(self.now)
                self.send_beacon(self.channel.beacon())
                continue
            robot, handle, message = self.queue.pop(self._random.randrange(len(self.queue)))
            try:
                if robot not in self.dead_robots:
                    handle(message)
            except UnusableMessage as reason:
                if str(reason) not in ("duplicate", "stale"):
                    raise
        return Record(self.folder)

    def run_to(self, round_):
        return self.run(lambda: self.channel.round >= round_)
