"""A controller's side of the round protocol, without ROS: answer a state and its sums."""

from typing import TypeVar

from consensus_ros.model.rules import Rule, Superposition, decay_factor
from consensus_ros.nodes.wire import HELLO, Setpoint, State, Sums, Unusable, Verdict

_REMEMBERED = 8
Message = TypeVar("Message", State, Sums)


class Responder:
    """The two messages of a round may come in either order."""

    def __init__(self, rule: Rule, step: float, decay: bool) -> None:
        self._rule = rule
        self._step = step
        self._decay = decay
        self._answered: State | None = None
        self._states: dict[tuple[float, int], State] = {}
        self._early: dict[tuple[float, int], Sums] = {}

    def on_state(self, state: State) -> Setpoint | None:
        key = state[:2]
        if state.round == HELLO:
            # A restarted robot may send a round again, from another position.
            self._states = {k: old for k, old in self._states.items() if old.run != state.run}
        if key in self._states:
            raise Unusable("duplicate")
        _remember(self._states, state)
        sums = self._early.pop(key, None)
        return self._unpaired(state) if sums is None else self._answer(state, sums)

    def on_sums(self, sums: Sums) -> Setpoint | None:
        """Sums that come again are answered again, since the first setpoint may have been lost."""
        state = self._states.get(sums[:2])
        if state is not None:
            return self._answer(state, sums)
        _remember(self._early, sums)
        return self._unpaired(sums)

    def _unpaired(self, message: State | Sums) -> Setpoint | None:
        """Count a message whose partner is unlikely to come. It is kept in case one does."""
        if self._answered is not None and message.round != HELLO:
            if message.run != self._answered.run:
                raise Unusable("foreign run")
            if 0 <= message.round < self._answered.round:
                raise Unusable("stale")
        return None

    def _answer(self, state: State, sums: Sums) -> Setpoint:
        if len(sums.state_sum) != len(state.signal):
            raise Unusable("malformed")
        self._answered = state
        verdict, signal = Verdict.HOLD if sums.counted else Verdict.ABSENT, state.signal
        if sums.counted and sums.gain_sum != 0:
            step = self._step * decay_factor(state.round) if self._decay else self._step
            moved = [
                float(self._rule.update(own, Superposition(heard, sums.gain_sum), step))
                for own, heard in zip(state.signal, sums.state_sum, strict=True)
            ]
            sane = all(abs(value) <= state.reach for value in moved)
            verdict, signal = (Verdict.MOVE, moved) if sane else (Verdict.REFUSED, signal)
        return Setpoint(state.run, state.round, verdict, self._step, signal)


def _remember(store: dict[tuple[float, int], Message], message: Message) -> None:
    store[message.run, message.round] = message
    if len(store) > _REMEMBERED:
        del store[next(iter(store))]
