"""The channel node. It emulates the medium, calls the rounds and keeps the record."""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger

from consensus_ros.errors import RunError
from consensus_ros.nodes.plumbing.conversions import planar_pose, stamp_nanoseconds
from consensus_ros.nodes.plumbing.monitor import Monitor
from consensus_ros.nodes.plumbing.pose_log import PoseLog
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import SUBSCRIBER_QOS, wire_publisher, wire_subscription
from consensus_ros.protocol.channel_side import ChannelSide
from consensus_ros.protocol.events import REST_TIME, Ending, Event, Outcome
from consensus_ros.protocol.messages import Beacon, State, Sums, UnusableMessage
from consensus_ros.runs.recorder import Recorder, unused_folder
from consensus_ros.scenario.overrides import SHORTCUTS, expand_shortcuts
from consensus_ros.scenario.swarm import new_medium

_TICK = 0.05
_TICKS_PER_HEARTBEAT = 4


class ChannelNode(SwarmNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("channel", **options)
        given = {name: self.read_parameter(name, text, "") for name, text in SHORTCUTS.items()}
        swarm = self.read_swarm("ring", expand_shortcuts({n: str(v) for n, v in given.items()}))
        if swarm is None:
            raise self.parameter_error("scenario", "", "name a file or a shipped scenario")
        self._scenario = scenario = swarm.scenario
        out = self.read_parameter(
            "out", "A new folder for the record. Default: one in ./records.", ""
        )

        self._side = ChannelSide(swarm, new_medium([swarm]), outbox=self)
        self._publish_beacon = wire_publisher(self, "beacon")
        self._publish_sums = [wire_publisher(self, f"{name}/superposition") for name in swarm.names]
        for robot, name in enumerate(swarm.names):
            wire_subscription(self, f"{name}/state", State, partial(self._on_state, robot))
            if scenario.motion.drives:
                topic = f"{name}/pose"
                self.create_subscription(
                    PoseStamped, topic, partial(self._on_pose, topic, robot), SUBSCRIBER_QOS
                )
        self._serve("start", lambda: self._side.start(self.now()))
        self._serve("stop", self._side.halt)

        folder = Path(str(out)).expanduser() if out != "" else unused_folder(scenario.source)
        self._recorder = Recorder(folder, swarm, "ros")
        self._monitor = Monitor(self, swarm, self._side, folder)
        self._pose_log: PoseLog | None = None
        self._ticks_since_beacon = self._round_at_last_tick = 0
        self._exit_at = math.inf
        # Each beacon costs a message per robot, so a large swarm of ideal robots gets fewer.
        period = _TICK if scenario.motion.drives else max(_TICK, 0.002 * swarm.size)
        self.every(period, self._tick, real_time=True)
        if scenario.rate_hz:
            self.every(1 / scenario.rate_hz, lambda: self._side.open_round(self.now()))

    def send_beacon(self, beacon: Beacon) -> None:
        self._ticks_since_beacon = 0
        self._publish_beacon(beacon)

    def send_sums(self, robot: int, sums: Sums) -> None:
        self._publish_sums[robot](sums)

    def record(self, event: Event) -> None:
        try:
            self._recorder.write(event)
        except RunError as error:
            self._side.finish(Ending(Outcome.FAILED, str(error)))
        if isinstance(event, Ending):
            self._exit_at = time.monotonic() + (REST_TIME if self._scenario.motion.drives else 0.1)
            self._monitor.log_ending(event)

    def warn(self, text: str) -> None:
        self.get_logger().warning(text)
        self.health.publish()

    def on_shutdown(self) -> None:
        self._side.finish(Ending(Outcome.INTERRUPTED, "the run was stopped before its end"))
        self.send_beacon(self._side.beacon())
        self._recorder.close()

    def _serve(self, name: str, action: Callable[[], tuple[bool, str]]) -> None:
        def respond(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            response.success, response.message = action()
            self.get_logger().info(f"{name}: {response.message}")
            return response

        self.create_service(Trigger, name, respond)

    def _on_state(self, robot: int, state: State) -> None:
        self._side.receive(robot, state, self.now())

    def _on_pose(self, topic: str, robot: int, message: PoseStamped) -> None:
        started_at = self._side.started_at
        if started_at is None:
            return
        arrival = self.get_clock().now().nanoseconds / 1e9
        if self._pose_log is None:
            start = arrival - (self.now() - started_at)
            self._pose_log = PoseLog(start, shared_clock=not self._scenario.motion.is_external)
        try:
            self._pose_log.add(
                robot,
                stamp_nanoseconds(message.header) / 1e9 or arrival,
                arrival,
                planar_pose(message.pose),
            )
        except UnusableMessage as reason:
            self.health.drop(topic, str(reason))

    def _tick(self) -> None:
        side = self._side
        side.tick(self.now())
        # A round that has not moved since the last tick may have lost a message: call it again.
        beacon = side.beacon()
        round_is_stalled = beacon.round == self._round_at_last_tick and beacon.round >= 0
        self._round_at_last_tick = beacon.round
        self._ticks_since_beacon += 1
        urgent = round_is_stalled or side.started_at is None or self._scenario.motion.drives
        if urgent or self._ticks_since_beacon >= _TICKS_PER_HEARTBEAT:
            self.send_beacon(beacon)
        if self._pose_log is not None and (poses := self._pose_log.drain()):
            self.record(poses)
        self._monitor.tick()
        if side.ending is not None and time.monotonic() >= self._exit_at:
            self.exit_status = 0 if side.ending.outcome.is_success else 1
