"""The channel node. It emulates the medium, calls the rounds and keeps the record."""

import math
import time
from functools import partial
from pathlib import Path
from typing import Any

from consensus_ros.errors import RunError
from consensus_ros.model.shapes import SHAPES
from consensus_ros.model.status import Phase
from consensus_ros.nodes.plumbing.fleet_watch import FleetWatch
from consensus_ros.nodes.plumbing.monitor import Monitor
from consensus_ros.nodes.plumbing.requirements import require_channel
from consensus_ros.nodes.plumbing.swarm_node import NO_CLOCK, SwarmNode
from consensus_ros.nodes.plumbing.topics import wire_publisher, wire_subscription
from consensus_ros.protocol.channel_side import ChannelSide
from consensus_ros.protocol.events import Ending, Event, Outcome
from consensus_ros.protocol.messages import Beacon, State, Sums
from consensus_ros.runs.recorder import Recorder, unused_folder
from consensus_ros.scenario.media import new_medium
from consensus_ros.scenario.overrides import SHORTCUTS, expand_shortcuts
from consensus_ros.scenario.swarm import Swarm

_TICK = 0.05
_TICKS_PER_HEARTBEAT = 4
_HEARTBEATS_PER_TIMEOUT = 5
"""Robots that drive stop without a beacon, so several must get lost in a row for that."""
_LONGEST_HEARTBEAT = 0.1
_RIVAL_TIMEOUT = 1.5
"""Seconds after its last beacon for which another channel counts as alive."""
_TIME_FOR_LAST_BEACONS = 0.1


class ChannelNode(SwarmNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("channel", **options)
        swarm = self._read_swarm_with_shortcuts()
        self._scenario = scenario = swarm.scenario
        out = self.read_parameter("out", "A new folder for the record. Default: in ./records.", "")

        self._side = side = ChannelSide(swarm, new_medium([swarm]), outbox=self)
        self._publish_beacon = wire_publisher(self, "beacon")
        self._publish_sums = [wire_publisher(self, f"{name}/superposition") for name in swarm.names]
        for robot, name in enumerate(swarm.names):
            wire_subscription(self, f"{name}/state", State, partial(self._on_state, robot))
        self._rival_heard_at = -math.inf
        wire_subscription(self, "beacon", Beacon, self._on_beacon)
        self._fleet = FleetWatch(self, swarm, side) if scenario.motion.drives else None
        self.serve("start", self._start)
        self.serve("stop", side.halt)
        if scenario.formation is not None:
            self._publish_shape = wire_publisher(self, "new_shape")
            for shape in SHAPES:
                self.serve(f"shape/{shape}", partial(side.change_shape, shape))
        self.on_simulator_reset.append(side.on_simulator_reset)

        folder = Path(str(out)).expanduser() if out != "" else unused_folder(scenario.source)
        self._recorder = Recorder(folder, swarm, "ros")
        self._monitor = Monitor(self, swarm, side, folder)
        self._ticks_since_beacon = self._round_at_last_tick = 0
        self._clock_ran_at = time.monotonic()
        self._exit_at: float | None = None
        # Each beacon costs a message per robot, so a large swarm of ideal robots gets fewer.
        period = _TICK if self._fleet else max(_TICK, 0.002 * swarm.size)
        self.every(period, self._tick, real_time=True)
        if scenario.rate_hz:
            self.every(scenario.period, lambda: side.open_round(self.now()))
        if self._fleet and self.uses_sim_time:
            # Robots time beacons and setpoints by the simulator's clock, which may outrun _tick.
            heartbeat = scenario.timing.source_timeout / _HEARTBEATS_PER_TIMEOUT
            self.every(min(heartbeat, _LONGEST_HEARTBEAT), self._heartbeat)

    def send_beacon(self, beacon: Beacon) -> None:
        self._ticks_since_beacon = 0
        if self._fleet:
            self._fleet.call_the_roll()
        if self._side.new_shape:
            self._publish_shape(self._side.new_shape)
        self._publish_beacon(beacon)

    def send_sums(self, robot: int, sums: Sums) -> None:
        self._publish_sums[robot](sums)

    def record(self, event: Event) -> None:
        try:
            self._recorder.write(event)
        except RunError as error:
            self._side.finish(Ending(Outcome.FAILED, str(error)))
        if isinstance(event, Ending):
            self._monitor.log_ending(event)

    def on_shutdown(self) -> None:
        self._side.finish(Ending(Outcome.INTERRUPTED, "the run was stopped before its end"))
        self._side.conclude()
        self.send_beacon(self._side.beacon())
        self._recorder.close()

    def _read_swarm_with_shortcuts(self) -> Swarm:
        given = {name: str(self.read_parameter(name, text, "")) for name, text in SHORTCUTS.items()}
        swarm = self.read_swarm("ring", expand_shortcuts(given))
        if swarm is None:
            raise self.parameter_error("scenario", "", "name a file or a shipped scenario")
        require_channel(swarm.scenario)
        return swarm

    def _start(self) -> tuple[bool, str]:
        if time.monotonic() - self._rival_heard_at < _RIVAL_TIMEOUT:
            return False, (
                f"another channel also answers to {self.resolve_service_name('start')}, and both "
                "fleets would start; end one, or give each a namespace or a ROS_DOMAIN_ID"
            )
        return self._side.start(self.now())

    def _on_beacon(self, beacon: Beacon) -> None:
        if beacon.run != self._side.run and beacon.phase != Phase.FINISHED:
            self._rival_heard_at = time.monotonic()

    def _on_state(self, robot: int, state: State) -> None:
        self._side.receive(robot, state, self.now())

    def _tick(self) -> None:
        self._side.tick(self.now())
        self._repeat_beacon()
        if self._fleet and (poses := self._fleet.take_poses()):
            self.record(poses)
        self._monitor.tick()
        self._give_up_without_a_clock()
        self._exit_once_at_rest()

    def _heartbeat(self) -> None:
        self._side.tick(self.now())
        self.send_beacon(self._side.beacon())

    def _repeat_beacon(self) -> None:
        # A round that has not moved since the last tick may have lost a message: call it again.
        beacon = self._side.beacon()
        round_is_stalled = beacon.round == self._round_at_last_tick and beacon.round >= 0
        self._round_at_last_tick = beacon.round
        self._ticks_since_beacon += 1
        if self._fleet:
            is_stopping = beacon.phase in (Phase.HALTED, Phase.FINISHED)
            longest = self._scenario.timing.source_timeout / _HEARTBEATS_PER_TIMEOUT
            urgent = is_stopping or self._ticks_since_beacon * _TICK >= longest
        else:
            urgent = self._side.started_at is None
        if urgent or round_is_stalled or self._ticks_since_beacon >= _TICKS_PER_HEARTBEAT:
            self.send_beacon(beacon)

    def _give_up_without_a_clock(self) -> None:
        """No deadline passes while simulated time stands. An operator's run may wait for it."""
        if not self.clock_is_stopped() or self._scenario.motion.is_external:
            self._clock_ran_at = time.monotonic()
        elif time.monotonic() - self._clock_ran_at > self._scenario.timing.start_timeout:
            self._side.finish(Ending(Outcome.FAILED, NO_CLOCK))

    def _exit_once_at_rest(self) -> None:
        if self._side.ending is None:
            return
        if self._exit_at is None:
            wait = self._scenario.motion.rest_time if self._fleet else _TIME_FOR_LAST_BEACONS
            self._exit_at = self.now() + wait
        if self.now() >= self._exit_at or self.clock_is_stopped():
            self._side.conclude()
            self.exit_status = 0 if self._side.ending.outcome.is_success else 1
