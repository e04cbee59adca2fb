"""The channel node. It is the air, and it keeps the record."""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger

from consensus_ros.errors import RunError
from consensus_ros.nodes.coordinator import Coordinator
from consensus_ros.nodes.messages import planar_pose, stamp_of
from consensus_ros.nodes.monitor import Monitor
from consensus_ros.nodes.pose_log import PoseLog
from consensus_ros.nodes.swarm_node import SwarmNode
from consensus_ros.nodes.topics import REQUESTED, wire_publisher, wire_subscription
from consensus_ros.nodes.wire import Beacon, State, Sums, Unusable
from consensus_ros.runs.recorder import Recorder, unused_folder
from consensus_ros.scenario.overrides import SHORTCUTS, expand_shortcuts
from consensus_ros.simulation.events import Ending, Event, Outcome
from consensus_ros.simulation.single import REST_TIME

_TICK = 0.05
_TICKS_PER_HEARTBEAT = 4


class ChannelNode(SwarmNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("channel", **options)
        given = {name: self.setting(name, text, "") for name, text in SHORTCUTS.items()}
        swarm = self.read_swarm("ring", expand_shortcuts({n: str(v) for n, v in given.items()}))
        if swarm is None:
            raise self.bad_setting("scenario", "", "name a file or a shipped scenario")
        self._scenario = scenario = swarm.scenario
        out = self.setting("out", "A new folder for the record. Default: one in ./records.", "")

        self._coordinator = Coordinator(swarm, self)
        self._call = wire_publisher(self, "beacon")
        self._answers = [wire_publisher(self, f"{name}/superposition") for name in swarm.names]
        for robot, name in enumerate(swarm.names):
            wire_subscription(
                self, f"{name}/state", State, partial(self._on_state, robot), self.health.drop
            )
            if scenario.motion.drives:
                topic = f"{name}/pose"
                self.create_subscription(
                    PoseStamped, topic, partial(self._on_pose, topic, robot), REQUESTED
                )
        self._serve("start", lambda: self._coordinator.start(self.now()))
        self._serve("stop", self._coordinator.halt)

        folder = Path(str(out)).expanduser() if out != "" else unused_folder(scenario.source)
        self._recorder = Recorder(folder, swarm, "ros")
        self._monitor = Monitor(self, swarm, self._coordinator, folder)
        self._poses: PoseLog | None = None
        self._quiet_ticks = self._round_at_last_tick = 0
        self._leave_at = math.inf
        # Each beacon costs a message per robot, so a large swarm of ideal robots gets fewer.
        period = _TICK if scenario.motion.drives else max(_TICK, 0.002 * swarm.size)
        self.every(period, self._tick, real_time=True)
        if scenario.rate_hz:
            self.every(1 / scenario.rate_hz, lambda: self._coordinator.pace(self.now()))

    def call(self, beacon: Beacon) -> None:
        self._quiet_ticks = 0
        self._call(beacon)

    def answer(self, robot: int, sums: Sums) -> None:
        self._answers[robot](sums)

    def record(self, event: Event) -> None:
        try:
            self._recorder.write(event)
        except RunError as error:
            self._coordinator.finish(Ending(Outcome.FAILED, str(error)))
        if isinstance(event, Ending):
            self._leave_at = time.monotonic() + (REST_TIME if self._scenario.motion.drives else 0.1)
            self._monitor.conclude(event)

    def warn(self, text: str) -> None:
        self.get_logger().warning(text)
        self.health.publish()

    def stand_down(self) -> None:
        self._coordinator.finish(Ending(Outcome.INTERRUPTED, "the run was stopped before its end"))
        self.call(self._coordinator.beacon())
        self._recorder.close()

    def _serve(self, name: str, action: Callable[[], tuple[bool, str]]) -> None:
        def respond(_: Any, response: Any) -> Any:
            response.success, response.message = action()
            self.get_logger().info(f"{name}: {response.message}")
            return response

        self.create_service(Trigger, name, respond)

    def _on_state(self, robot: int, state: State) -> None:
        self._coordinator.receive(robot, state, self.now())

    def _on_pose(self, topic: str, robot: int, message: Any) -> None:
        started_at = self._coordinator.started_at
        if started_at is None:
            return
        arrival = self.get_clock().now().nanoseconds / 1e9
        if self._poses is None:
            start = arrival - (self.now() - started_at)
            self._poses = PoseLog(start, shared_clock=not self._scenario.motion.is_external)
        try:
            self._poses.add(
                robot, stamp_of(message) / 1e9 or arrival, arrival, planar_pose(message.pose)
            )
        except Unusable as reason:
            self.health.drop(topic, str(reason))

    def _tick(self) -> None:
        coordinator = self._coordinator
        coordinator.tick(self.now())
        # A round that has not moved since the last tick may have lost a message: call it again.
        beacon = coordinator.beacon()
        lingers = beacon.round == self._round_at_last_tick and beacon.round >= 0
        self._round_at_last_tick = beacon.round
        self._quiet_ticks += 1
        urgent = lingers or coordinator.started_at is None or self._scenario.motion.drives
        if urgent or self._quiet_ticks >= _TICKS_PER_HEARTBEAT:
            self.call(beacon)
        if self._poses is not None and (poses := self._poses.drain()):
            self.record(poses)
        self._monitor.tick()
        if coordinator.ending is not None and time.monotonic() >= self._leave_at:
            self.exit_status = 0 if coordinator.ending.outcome.is_success else 1
