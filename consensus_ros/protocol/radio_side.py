"""A radio's side of the round. It stands where the channel would, for one robot alone.

The samples are its clock: a round is over when its windows have been received.
"""

import secrets

import numpy as np

from consensus_ros.agent.signal_frame import SignalFrame
from consensus_ros.errors import listing
from consensus_ros.model.arrays import Array
from consensus_ros.model.status import Phase
from consensus_ros.protocol.events import Ending, Outcome, Snapshot, Transmission, outcome_when_done
from consensus_ros.protocol.messages import (
    HELLO,
    NO_OPEN_ROUND,
    READY,
    Beacon,
    State,
    Sums,
    UnusableMessage,
    Vector,
    Verdict,
)
from consensus_ros.protocol.outbox import Outbox
from consensus_ros.radio.modem import Unheard
from consensus_ros.radio.spectrum import Samples
from consensus_ros.radio.transceiver import Transceiver, Window
from consensus_ros.scenario.radio_link import new_link, role_of
from consensus_ros.scenario.swarm import Swarm


class RadioSide:
    def __init__(self, swarm: Swarm, robot: int, outbox: Outbox) -> None:
        self._swarm, self._robot, self._outbox = swarm, robot, outbox
        self.link = new_link(swarm)
        # Not by the scenario's seed: two robots that were given one name must not send in step.
        self.radio = Transceiver(self.link, role_of(swarm, robot), np.random.default_rng())
        self._frame = SignalFrame.around(swarm, swarm.starts)
        self._paced = swarm.scenario.motion.drives
        self.run = float(secrets.randbits(48))
        self.phase = Phase.WAITING
        self.round = self._windows = self._rounds_heard = self._last_round_heard = 0
        self._had_a_leader_at = 0.0
        self._windows_until_stale = 2 * self.link.windows_per_round + 8
        self._has_heard = False
        """Whether a window of this round has been heard."""
        self.stalled = self.is_ready = self._held = False
        self.ending: Ending | None = None
        self.signal: Array | None = None
        """What the radio sends: the robot's latest, while it keeps up with the rounds."""
        self._state: State | None = None
        self._answer: Sums | None = None
        self.time = 0.0
        """Seconds of samples while the run was going."""

    @property
    def waits_for_its_robot(self) -> bool:
        """Whether a round's windows are in, and its state is not."""
        return self.phase == Phase.RUNNING and self._windows >= self.link.windows_per_round

    def beacon(self) -> Beacon:
        phase = Phase.HALTED if self.stalled and self.phase == Phase.RUNNING else self.phase
        # A robot that drives is asked for its state once the sums are in, so that it is fresh.
        is_open = phase == Phase.RUNNING and (self.waits_for_its_robot or not self._paced)
        return Beacon(
            run=self.run,
            round=self.round if is_open else NO_OPEN_ROUND,
            phase=phase,
            paced=self._paced,
            fingerprint=self._swarm.fingerprint,
            reach=self._frame.reach,
            members=1,
            origin=self._frame.origin.tolist(),
        )

    def start(self) -> tuple[bool, str]:
        if self.phase == Phase.FINISHED or not self.is_ready:
            return False, "the run is finished already" if self.ending else "the robot is not ready"
        self.phase = Phase.RUNNING
        return True, "the robot sends and steers"

    def halt(self) -> tuple[bool, str]:
        if self.phase == Phase.RUNNING:
            self.phase = Phase.HALTED
        self._held, self._state, self.signal = True, None, None
        self._outbox.send_beacon(self.beacon())
        return True, "the robot is told to stand still, and sends nothing"

    def finish(self, outcome: Outcome, reason: str) -> None:
        if self.ending is None:
            self.phase, self.ending, self.signal = Phase.FINISHED, Ending(outcome, reason), None
            self._outbox.send_beacon(self.beacon())
            self._outbox.record(self.ending)

    def receive(self, state: State) -> None:
        if state.run != self.run:
            raise UnusableMessage("foreign run")
        scenario = self._swarm.scenario
        if (len(state.state), len(state.signal)) != (scenario.width, scenario.slots):
            raise UnusableMessage("malformed")
        if state.round == self.round and self.phase == Phase.RUNNING:
            self._state, self.signal = state, np.array(state.signal)
            self._close_round_if_due()
        elif self._answer is not None and state.round == self._answer.round:
            self._outbox.send_sums(self._robot, self._answer)
        elif state.round < self.round:
            self._answer_outside_a_round(state)

    def _answer_outside_a_round(self, state: State) -> None:
        """A greeting, or a late state, gets silence. A simulated robot starts once it is ready."""
        self._outbox.send_sums(self._robot, Sums.uncounted(state))
        if state.round == HELLO:
            self._state = self._answer = None
        self.is_ready |= state.round == READY
        by_itself = not (self._held or self._swarm.scenario.motion.is_external)
        if by_itself and self.phase == Phase.WAITING:
            self.start()

    def on_window(self, samples: Samples) -> Window | Unheard:
        heard, link = self.radio.receive(samples), self.link
        self._windows += 1
        self._has_heard |= heard is Window.HEARD
        self.time += link.plan.seconds * (self.phase == Phase.RUNNING)
        if self.phase != Phase.RUNNING or self._windows > self._windows_until_stale:
            # No round will use these sums in time, and the robot may no longer be where it said.
            self.radio.take_sums(None)
            self._windows, self.signal = min(self._windows, link.windows_per_round), None
        if self._paced and self._windows == link.windows_per_round:
            self._outbox.send_beacon(self.beacon())
        self._close_round_if_due()
        return heard

    def _close_round_if_due(self) -> None:
        state = self._state
        if state is None or not self.waits_for_its_robot:
            return
        answered = self._answer is not None and state.last_round == self.round - 1
        has_setpoint = answered and state.last_verdict in (Verdict.MOVE, Verdict.HEARD_NOBODY)
        states = self._own_row(state.state)
        setpoints = self._own_row(state.last_setpoint if has_setpoint else np.nan)
        origin, offsets = self._frame.origin, self._swarm.offsets
        self._outbox.record(Snapshot(self.round, self.time, origin, states, setpoints, offsets))
        if ending := self._ending():
            self.finish(ending.outcome, ending.reason)
            return
        sums = self.radio.take_sums(np.array(state.signal))
        self._answer = Sums(self.run, self.round, True, float(sums[-1]), sums[:-1].tolist())
        self._outbox.send_sums(self._robot, self._answer)
        # Nobody knows the gains, so for the record all that was heard is unexplained.
        heard = np.zeros((self._swarm.size, len(sums)))
        heard[self._robot] = sums
        self._outbox.record(Transmission(self.round, np.zeros(len(self._swarm.arcs)), heard, heard))
        if self._has_heard:
            self._rounds_heard, self._last_round_heard = self._rounds_heard + 1, self.round
        self.round, self._windows, self._state, self._has_heard = self.round + 1, 0, None, False

    def _ending(self) -> Ending | None:
        radio, scenario = self.radio, self._swarm.scenario
        is_last = self.round == scenario.rounds
        if not (radio.is_lost and radio.leader and radio.leader.has_had_a_leader):
            self._had_a_leader_at = self.time
        if radio.watch.fault:
            return Ending(Outcome.FAILED, radio.watch.fault)
        if radio.has_told_the_others or (is_last and radio.is_done):
            reason = f"no robot objects, at a tolerance of {scenario.goal_tolerance:g}"
            return self._unless_too_few(Ending(outcome_when_done(scenario), reason), lately=True)
        if is_last and (unheard := radio.why_it_heard_too_little):
            is_its_own = unheard in (Unheard.CLIPPED, Unheard.NOT_FINITE)
            return Ending(Outcome.FAILED if is_its_own else Outcome.PARTIAL, unheard.value)
        is_overdue = self.time - self._had_a_leader_at > scenario.timing.rejoin_timeout
        if radio.is_lost and (is_last or is_overdue):
            return Ending(Outcome.PARTIAL, "it hears of no leader, and has stopped")
        return self._out_of_rounds() if is_last else None

    def _out_of_rounds(self) -> Ending:
        count, last = self._rounds_heard, self._last_round_heard
        reason = f"all rounds ran, and it heard others in {count} of them, last in round {last}"
        ending = Ending(Outcome.COMPLETED, f"{reason}; a `tolerance` would tell whether all agree")
        if self._swarm.scenario.goal_tolerance:
            cure = "start all robots, raise `rounds`, or widen the tolerance"
            ending = Ending(Outcome.MISSED, f"{reason}, but not all are done; {cure}")
        return self._unless_too_few(ending, lately=False)

    def _unless_too_few(self, ending: Ending, lately: bool) -> Ending:
        """Name the neighbours that it has not heard, and hold them against the quorum."""
        swarm, radio = self._swarm, self.radio
        silent = [swarm.names[r] for r in radio.role.neighbours if not radio.has_heard(r, lately)]
        if swarm.size - len(silent) < swarm.scenario.quorum:
            cure = "bring them in, declare the true topology, or lower `quorum`"
            return Ending(Outcome.PARTIAL, f"it does not hear {listing(silent)}; {cure}")
        unheard = f" (not heard: {listing(silent)})" if silent else ""
        return Ending(ending.outcome, ending.reason + unheard)

    def _own_row(self, values: Vector | float) -> Array:
        table = np.full((self._swarm.size, self._swarm.scenario.width), np.nan)
        table[self._robot] = values
        return table
