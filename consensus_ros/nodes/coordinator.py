"""The channel's side of the round protocol, without ROS. Times are seconds on any one clock."""

import math
import secrets
from operator import add
from typing import Protocol

import numpy as np

from consensus_ros.nodes.roster import Roster
from consensus_ros.nodes.wire import HELLO, READY, Beacon, Phase, State, Sums, Unusable, Verdict
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.air import Air
from consensus_ros.simulation.events import Ending, Event, Outcome, Snapshot, Transmission
from consensus_ros.simulation.referee import Referee
from consensus_ros.simulation.workspace import Workspace

_FRESH_GREETING = 2.0


class Outbox(Protocol):
    def call(self, beacon: Beacon) -> None: ...
    def answer(self, robot: int, sums: Sums) -> None: ...
    def record(self, event: Event) -> None: ...
    def warn(self, text: str) -> None: ...


class Coordinator:
    def __init__(self, swarm: Swarm, outbox: Outbox) -> None:
        self._swarm, self._scenario, self._outbox = swarm, swarm.scenario, outbox
        self._air, self._referee = Air(swarm), Referee(swarm)
        self.run = float(secrets.randbits(48))
        self.roster = Roster(swarm, outbox.warn)
        self.phase = Phase.WAITING
        self.round = 0
        self.snapshot: Snapshot | None = None
        self.transmission: Transmission | None = None
        self.ending: Ending | None = None
        self.started_at: float | None = None
        self._waiting_since: float | None = None
        """When the open round opened, or the latest robot appeared; None between rounds."""
        self._greetings: dict[int, tuple[State, float]] = {}
        self._inbox: dict[int, State] = {}
        self._answers: dict[int, Sums] = {}
        self._steps = swarm.steps.tolist()
        self._place(swarm.starts)

    def beacon(self) -> Beacon:
        is_open = self.phase == Phase.RUNNING and self._waiting_since is not None
        return Beacon(
            run=self.run,
            round=self.round if is_open else READY,
            phase=self.phase,
            paced=self._scenario.rate_hz > 0,
            fingerprint=self._swarm.fingerprint,
            reach=self._workspace.reach,
            members=len(self.roster.expected),
            origin=self._workspace.origin.tolist(),
        )

    def ready(self, now: float) -> set[int]:
        """The robots that could start. A real one must have shown lately that it still can."""
        oldest = now - _FRESH_GREETING if self._scenario.motion.is_external else -math.inf
        return {robot for robot, (_, time) in self._greetings.items() if time >= oldest}

    def receive(self, robot: int, state: State, now: float) -> None:
        if state.run != self.run:
            raise Unusable("foreign run")
        if len(state.signal) != self._scenario.dimensions:
            raise Unusable("malformed")
        if self.phase == Phase.FINISHED:
            return
        if state.round > self.round or (state.round >= 0 and self.started_at is None):
            raise Unusable("early")
        if state.round == self.round:
            self._accept(robot, state, now)
            return
        if state.round == HELLO:
            self._inbox.pop(robot, None)
            self._answers.pop(robot, None)
        sums = self._answers.get(robot)
        if sums is None or sums.round != state.round:
            sums = Sums(self.run, state.round, False, 0.0, [0.0] * len(state.signal))
        self._outbox.answer(robot, sums)
        if self.phase == Phase.WAITING and state.round == READY:
            self._greet(robot, state, now)
        elif self.roster.hear(robot, state.round):
            self._outbox.call(self.beacon())
        if state.round >= 0:
            raise Unusable("duplicate" if sums.counted else "stale")

    def tick(self, now: float) -> None:
        """Enforce the deadlines."""
        if self._waiting_since is None:
            return
        waited, timing = now - self._waiting_since, self._scenario.timing
        gives_up = waited >= timing.start_timeout and not self._scenario.motion.is_external
        if self.phase == Phase.WAITING and gives_up:
            self.start(now)
        elif self.phase == Phase.RUNNING and self._inbox and waited >= timing.round_timeout:
            self._close(now)
        elif self.phase == Phase.RUNNING and not self._inbox and gives_up:
            self.finish(Ending(Outcome.FAILED, f"no robot has answered for {waited:.0f} s"))

    def pace(self, now: float) -> None:
        """Open the next round of a paced run, unless the last one still waits."""
        if self.phase == Phase.RUNNING and self._waiting_since is None:
            self._waiting_since = now
            self._outbox.call(self.beacon())

    def start(self, now: float) -> tuple[bool, str]:
        if self.phase in (Phase.RUNNING, Phase.FINISHED):
            return self.phase == Phase.RUNNING, f"the run is {self.phase.name.lower()} already"
        text = "the run goes on"
        if self.phase == Phase.WAITING:
            ready = self.ready(now)
            absent = self.roster.names(set(range(self._swarm.size)) - ready)
            if len(ready) < 2:
                return False, f"a run needs two robots, and these are not ready: {absent}"
            starts = self._swarm.starts.copy()
            for robot in ready:
                starts[robot] = self._greetings[robot][0].position
                self.roster.hear(robot, READY)
            self._place(starts)
            self.started_at = now
            text = f"started without {absent}" if absent else f"started with {len(ready)} robots"
        self.phase, self._waiting_since = Phase.RUNNING, now
        self._outbox.call(self.beacon())
        return True, text

    def halt(self) -> tuple[bool, str]:
        if self.phase == Phase.RUNNING:
            self.phase = Phase.HALTED
        self._outbox.call(self.beacon())
        return True, "all robots are told to stand still"

    def finish(self, ending: Ending) -> None:
        if self.ending is None:
            self.phase, self.ending = Phase.FINISHED, ending
            self._outbox.call(self.beacon())
            self._outbox.record(ending)

    def _place(self, starts: np.ndarray) -> None:
        offsets = self._swarm.offsets
        self._workspace = Workspace.around(starts - offsets, self._scenario.protocol.kind)
        self._anchors = (self._workspace.origin + offsets).tolist()

    def _greet(self, robot: int, state: State, now: float) -> None:
        if robot not in self._greetings:
            self._waiting_since = now
        self._greetings[robot] = (state, now)
        if len(self._greetings) == self._swarm.size and not self._scenario.motion.is_external:
            self.start(now)

    def _accept(self, robot: int, state: State, now: float) -> None:
        if robot in self._inbox:
            raise Unusable("duplicate")
        if self._waiting_since is None:
            raise Unusable("early")
        if max(map(abs, state.signal)) > 1.001 * self._workspace.reach:
            raise Unusable("out of reach")
        if math.dist(state.position, tuple(map(add, state.signal, self._anchors[robot]))) > 1e-3:
            raise Unusable("other scenario")
        self.roster.hear(robot, state.round)
        self._inbox[robot] = state
        if self.phase == Phase.RUNNING and len(self._inbox) >= len(self.roster.expected):
            self._close(now)

    def _close(self, now: float) -> None:
        inbox, self._inbox = self._inbox, {}
        self.roster.close_round(self.round, inbox, now)
        signals, positions, setpoints, refused = self._unpack(inbox)
        elapsed = now - (self.started_at or 0.0)
        self.snapshot = Snapshot(self.round, elapsed, self._workspace.origin, positions, setpoints)
        self._outbox.record(self.snapshot)
        awaited = self.roster.awaits_someone(now)
        if ending := self._referee.judge(self.round, positions, refused, awaited):
            self.finish(ending)
            return
        self.transmission = self._air.transmit(self.round, signals, positions)
        heard = self.transmission.heard.tolist()
        self._answers = {
            r: Sums(self.run, self.round, True, heard[r][-1], heard[r][:-1]) for r in inbox
        }
        self.round += 1
        self._waiting_since = None if self._scenario.rate_hz else now
        for robot, sums in self._answers.items():
            self._outbox.answer(robot, sums)
        self._outbox.record(self.transmission)

    def _unpack(
        self, inbox: dict[int, State]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[int]]:
        """Signals, positions and the last round's setpoints, and who refused to pass one on."""
        unknown = (math.nan,) * self._scenario.dimensions
        rows, refused = [unknown * 3] * self._swarm.size, []
        for robot, state in inbox.items():
            setpoint = state.last_setpoint
            # After a restart, a robot may have answered the last round from another position.
            answered = robot in self._answers and state.last_round == self.round - 1
            if not answered or state.last_verdict == Verdict.ABSENT:
                setpoint = unknown
            elif state.last_verdict == Verdict.REFUSED:
                setpoint = unknown
                refused.append(robot)
            elif state.last_step != self._steps[robot]:
                self._notice_step(robot, state.last_step)
            rows[robot] = (*state.signal, *state.position, *setpoint)
        table = np.array(rows).reshape(len(rows), 3, -1)
        return table[:, 0], table[:, 1], table[:, 2], sorted(refused)

    def _notice_step(self, robot: int, step: float) -> None:
        if not math.isclose(step, self._steps[robot], rel_tol=1e-13):
            self._outbox.warn(
                f"the controller of '{self._swarm.names[robot]}' uses the step {step:g}, but the "
                f"channel's scenario says {self._steps[robot]:g}, so the record will not verify"
            )
        self._steps[robot] = step
