"""The radio node. It takes the channel node's place for one robot, and keeps its record."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String

from consensus_ros.errors import RunError, listing
from consensus_ros.model.status import Phase
from consensus_ros.nodes.plumbing.conversions import planar_pose
from consensus_ros.nodes.plumbing.requirements import require_zeromq
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import SUBSCRIBER_QOS, wire_publisher, wire_subscription
from consensus_ros.protocol.events import Ending, Event, Outcome, Poses
from consensus_ros.protocol.messages import Beacon, State, Sums, UnusableMessage
from consensus_ros.protocol.radio_side import RadioSide
from consensus_ros.radio.modem import Unheard
from consensus_ros.radio.watch import Tally
from consensus_ros.runs.recorder import Recorder, unused_folder

_POLL_PERIOD, _TICK = 0.004, 0.05
_WINDOWS_AHEAD = 2
_MOST_WINDOWS_PER_POLL = 8
_SUMMARY_PERIOD = 3.0
_FASTEST_CLOCK, _LONGEST_LEAD = 1.02, 0.5
"""Samples may come this much faster than real time, and this many seconds early."""
_TIME_FOR_LAST_BEACONS = 0.3


class RadioNode(SwarmNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("radio", **options)
        swarm = self.read_swarm()
        settings = swarm and swarm.scenario.radio
        if not (swarm and settings and settings.transmit and settings.receive):
            raise self.parameter_error("scenario", "", "name one with radio.transmit and receive")
        require_zeromq()
        from consensus_ros.nodes.hardware.sample_stream import SampleStream

        self._scenario, self._robot = swarm.scenario, self.own_index(swarm)
        out = self.read_parameter("out", "A new folder for the record. Default: in ./records.", "")
        name, window = swarm.names[self._robot], settings.window
        self._side = RadioSide(swarm, self._robot, outbox=self)
        self._publish_beacon = wire_publisher(self, "beacon")
        self._publish_sums = wire_publisher(self, "superposition")
        wire_subscription(self, "state", State, self._on_state)
        if self._scenario.motion.drives:
            self.create_subscription(PoseStamped, "pose", self._on_pose, SUBSCRIBER_QOS)
            self.create_subscription(String, "pose_fault", self._on_pose_fault, SUBSCRIBER_QOS)
        self.serve("start", self._side.start)
        self.serve("stop", self._side.halt)
        transmit, receive = (
            a.replace("{name}", name) for a in (settings.transmit, settings.receive)
        )
        self._stream = SampleStream(transmit, receive, window)
        self._folder = Path(str(out)).expanduser() if out != "" else unused_folder(name)
        self._recorder = Recorder(self._folder, swarm, "ros", only_robot=self._robot)

        self._summarised = Tally()
        self._pose_fault: str | None = None
        self._windows = 0
        self._streaming_since: float | None = None
        self._window_at = self._state_at = time.monotonic()
        self._last_paused_at = time.monotonic()
        """When an operator last kept the run waiting."""
        self._exit_at: float | None = None
        self._announced_ready = False
        self.health.publish()
        self.every(_POLL_PERIOD, self._poll, real_time=True)
        self.every(_TICK, self._tick, real_time=True)
        self.every(_SUMMARY_PERIOD, self._log_summary, real_time=True)

    def send_beacon(self, beacon: Beacon) -> None:
        self._publish_beacon(beacon)

    def send_sums(self, robot: int, sums: Sums) -> None:
        self._publish_sums(sums)

    def record(self, event: Event) -> None:
        try:
            self._recorder.write(event)
        except RunError as error:
            self._side.finish(Outcome.FAILED, str(error))
        if isinstance(event, Ending):
            self._exit_at = time.monotonic() + _TIME_FOR_LAST_BEACONS
            text = f"{event.outcome.value} in round {self._side.round}: {event.reason}"
            self.get_logger().info(f"{text} (record: {self._folder})")

    def on_shutdown(self) -> None:
        self._side.finish(Outcome.INTERRUPTED, "the run was stopped before its end")
        self.send_beacon(self._side.beacon())
        self._recorder.close()
        self._stream.close()

    def _on_state(self, state: State) -> None:
        self._state_at, self._pose_fault = time.monotonic(), None
        self._side.receive(state)

    def _on_pose_fault(self, message: String) -> None:
        self._pose_fault = message.data

    def _on_pose(self, message: PoseStamped) -> None:
        try:
            pose = planar_pose(message.pose)
        except UnusableMessage as reason:
            self.health.drop("pose", str(reason))
            return
        if self._side.round:
            self.record(Poses(np.array([[self._side.time, self._robot, *pose]])))

    def _poll(self) -> None:
        """For each window that has come, send one."""
        side, now = self._side, time.monotonic()
        if self._streaming_since is None:
            if not side.is_ready:
                return
            self._streaming_since = self._window_at = now
            for _ in range(_WINDOWS_AHEAD):
                self._stream.write(side.radio.send(None))
        for _ in range(_MOST_WINDOWS_PER_POLL):
            if self._must_hold_back(now) or (samples := self._stream.read()) is None:
                return
            self._windows, self._window_at, side.stalled = self._windows + 1, now, False
            heard = side.on_window(samples)
            if heard in (Unheard.NOT_FINITE, Unheard.CLIPPED):
                self.health.drop(
                    "the radio stream", "clipped" if heard is Unheard.CLIPPED else "NaN or torn"
                )
            self._stream.write(side.radio.send(side.signal))

    def _must_hold_back(self, now: float) -> bool:
        """A flowgraph with no radio in it may run as fast as it is fed, and outrun the robot."""
        if self._scenario.motion.drives:
            elapsed = now - (self._streaming_since or now)
            streamed = self._windows * self._side.link.plan.seconds
            return streamed > _FASTEST_CLOCK * elapsed + _LONGEST_LEAD
        overdue = now - self._window_at > self._scenario.timing.source_timeout / 2
        return self._side.waits_for_its_robot and not overdue

    def _tick(self) -> None:
        side, now, timing = self._side, time.monotonic(), self._scenario.timing
        side.stalled = side.is_ready and now - self._window_at > timing.source_timeout
        self.send_beacon(side.beacon())
        self.health.report(self._trouble())
        if side.phase == Phase.WAITING and side.is_ready and not self._announced_ready:
            self._announced_ready, service = True, self.resolve_service_name("start")
            self.get_logger().info(
                f"the robot is ready: ros2 service call {service} std_srvs/srv/Trigger"
            )
        if side.phase == Phase.HALTED or (side.is_ready and side.phase == Phase.WAITING):
            self._last_paused_at = now
        self._give_up_if_overdue(now)
        if side.ending and self._exit_at is not None and now >= self._exit_at:
            self.exit_status = 0 if side.ending.outcome.is_success else 1

    def _give_up_if_overdue(self, now: float) -> None:
        side, timing = self._side, self._scenario.timing
        if side.phase == Phase.WAITING and self._scenario.motion.is_external:
            return
        patience = timing.rejoin_timeout if side.round else timing.start_timeout
        if side.stalled and now - max(self._window_at, self._last_paused_at) > patience:
            side.finish(Outcome.FAILED, f"no samples came for {patience:g} s; check the flowgraph")
        elif (
            not side.stalled
            and now - max(self._state_at, self._last_paused_at) > patience + self._scenario.period
        ):
            side.finish(
                Outcome.PARTIAL,
                f"the robot left the rounds: {self._pose_fault or 'it does not answer'}",
            )
        if side.stalled:
            self._state_at = now  # No state is asked for without samples.

    def _trouble(self) -> str | None:
        side = self._side
        if side.ending:
            return None if side.ending.outcome.is_success else side.ending.reason
        if side.stalled:
            return "the sample stream has stalled, so the robot stands still; check the flowgraph"
        if self._stream.is_backed_up:
            return "nothing takes its samples; connect the flowgraph to radio.transmit"
        if side.radio.is_lost and side.phase == Phase.RUNNING and not side.radio.watch.trouble:
            return "it hears of no leader, so the robot stands still"
        return side.radio.watch.trouble

    def _log_summary(self) -> None:
        """What has come in lately, for a bench test."""
        radio, plan = self._side.radio, self._side.link.plan
        counts, self._summarised = radio.watch.counts - self._summarised, radio.watch.counts.copy()
        if not counts or self._side.ending:
            return
        kinds = (
            f"{n} {kind.name.lower() if kind else 'heard'}" for kind, n in counts.most_common()
        )
        parts = [f"windows: {', '.join(kinds)}"]
        if counts[None] or counts[Unheard.ITSELF]:
            parts.append(f"SNR {np.median(radio.modem.snrs_db):.0f} dB")
        if counts[None]:
            names = enumerate(self._scenario.names)
            heard = listing(name for robot, name in names if radio.has_heard(robot, lately=True))
            parts.append(f"from {heard}; carrier {radio.modem.trim / plan.seconds:+.0f} Hz")
        self.get_logger().info("; ".join(parts))
