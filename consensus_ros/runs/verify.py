"""Comparing a record with the matrix model. No code that the nodes compute with is used here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.model import matrix
from consensus_ros.model.arrays import Array, Mask, widened
from consensus_ros.runs.frames import DamagedRecord
from consensus_ros.runs.record import Record, Round
from consensus_ros.scenario.plugins import find_users_rule, is_plugin

TOLERANCE = 1e-12
_LARGEST_DENSE = 64


@dataclass(frozen=True)
class Verification:
    """Deviations are fractions of the state's scale: the largest coordinate seen so far."""

    rounds: int
    step_deviation: float
    """The largest difference between a recorded setpoint and D(k) times the recorded states."""
    trajectory_deviation: float | None
    """The largest from D(k) ... D(0) x(0); None for robots that drive, as they lag behind."""
    failure: str | None = None
    """The first mismatch, with its round and robot."""
    note: str | None = None
    """What could not be checked."""

    @property
    def ok(self) -> bool:
        return self.failure is None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.failure:
            return f"does not verify: {self.failure}"
        text = f"{self.rounds} rounds verify; largest deviation {self.step_deviation:.1e} in a step"
        if self.trajectory_deviation is not None:
            text += f", {self.trajectory_deviation:.1e} over the trajectory"
        return text + (f" ({self.note})" if self.note else "")


class _Mismatch(Exception):
    pass


def _filled(rows: Array) -> Mask:
    """The rows that are not wholly NaN. One that is NaN in part is an error, not an absence."""
    return np.asarray(~np.isnan(rows).all(axis=1))


def verify_record(record: Record) -> Verification:
    comparison, failure = _Comparison(record), None
    try:
        with np.errstate(all="ignore"):
            for round_ in record.rounds():
                comparison.check(round_)
        if comparison.rounds < record.promised_rounds:
            promised = record.promised_rounds
            failure = f"the run had {promised} rounds, but only {comparison.rounds} are left"
    except (_Mismatch, DamagedRecord) as error:
        failure = str(error)
    trajectory = comparison.deviations["trajectory"] if comparison.follows else None
    return Verification(
        comparison.rounds, comparison.deviations["setpoint"], trajectory, failure, comparison.note
    )


class _Comparison:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._is_plugin = is_plugin(record.rule)
        self._plugin_matrix = find_users_rule(record.rule).matrix if self._is_plugin else None
        self._model = matrix.MODELS.get(record.rule)
        if self._model is None and not self._is_plugin:
            raise InputError(
                f"{record.folder}: this release has no rule '{record.rule}'; upgrade consensus_ros"
            )
        self._scale = np.finfo(float).tiny
        self._followed: Array | None = None
        self.rounds = 0
        self.deviations = dict.fromkeys(("sum Y'", "sum Y", "setpoint", "state", "trajectory"), 0.0)
        self.note = None
        if self._is_plugin and self._plugin_matrix is None:
            self.note = "the rule gives no matrix, so only the channel's sums were checked"

    @property
    def follows(self) -> bool:
        """Whether the model can run alongside from the first states alone."""
        return not self._record.drives and self.note is None

    def check(self, round_: Round) -> None:
        record, before, after = self._record, round_.before, round_.after
        present = _filled(before.states)
        answered = _filled(after.setpoints)
        anchors = widened(before.origin + record.offsets, record.width)
        signals = np.where(present[:, None], before.states - anchors, 0.0)
        self._require("state", before.round, np.isfinite(signals.sum(axis=1)), "is not a number")
        self._require("setpoint", before.round, present | ~answered, "belongs to no state")
        self._scale = max(self._scale, np.abs(before.states[present]).max(initial=0))
        self._scale = max(self._scale, np.abs(signals).max())

        gains = self._gains(round_)
        noise = (
            np.zeros_like(round_.transmission.heard)
            if round_.transmission.noise is None
            else round_.transmission.noise
        )
        if self._is_plugin and round_.transmission.noise is not None:
            self.note = "a rule's matrix says nothing of noise, so only the sums were checked"
        totals = self._check_sums(round_, gains, signals, present, noise)
        if self.note is None:
            step, noise_gain, size = self._transition(round_, gains, totals)
            noise_term = noise_gain[:, None] * noise[:, :-1]
            expected = self._advance(step, signals, noise_term, round_) + anchors
            self._compare("setpoint", before.round, after.setpoints, expected, answered, size)
        if not record.drives:
            arrived = answered & _filled(after.states)
            self._compare("state", after.round, after.states, after.setpoints, arrived, 1.0)
        if self.follows:
            start = signals if self._followed is None else self._followed
            followed = self._advance(step, start, noise_term, round_)
            self._compare(
                "trajectory", after.round, after.states, followed + anchors, arrived, size
            )
            # A robot that missed its setpoint, or was restarted, enters anew with its own state.
            self._followed = np.where(
                arrived[:, None], followed, np.nan_to_num(after.states - anchors)
            )
        self.rounds += 1

    def _gains(self, round_: Round) -> matrix.Matrix:
        arcs, gains = self._record.arcs, round_.transmission.gains
        if not (gains >= 0).all():
            usable = arcs.sum_per_receiver(np.where(gains >= 0, 0.0, 1.0)) == 0
            self._require("gain", round_.transmission.round, usable, "is negative or not a number")
        dense = arcs.size <= _LARGEST_DENSE or arcs.is_complete or self._is_plugin
        weights = arcs.dense(gains) if dense else arcs.sparse(gains)
        return self._model.weights(weights, self._record.metropolis) if self._model else weights

    def _check_sums(
        self, round_: Round, gains: matrix.Matrix, signals: Array, present: Mask, noise: Array
    ) -> Array:
        """Y and Y' pin down each gain, even one that cancels out of D. Returns Y'."""
        heard, index = round_.transmission.heard, round_.transmission.round
        totals = gains @ (present * 1.0)
        size = np.maximum(totals + np.abs(noise[:, -1]), np.finfo(float).tiny)[:, None]
        everyone = np.ones(len(totals), dtype=bool)
        expected = totals[:, None] + noise[:, -1:]
        self._compare("sum Y'", index, heard[:, -1:], expected, everyone, size / self._scale)
        size = size + np.abs(noise[:, :-1]) / self._scale
        self._compare(
            "sum Y", index, heard[:, :-1], gains @ signals + noise[:, :-1], everyone, size
        )
        # Noise can bring Y' near zero, where the last bit of the sum would decide the quotient.
        return matrix.row_sums(gains) if round_.transmission.noise is None else heard[:, -1]

    def _transition(
        self, round_: Round, gains: matrix.Matrix, totals: Array
    ) -> tuple[matrix.Matrix, Array, Array]:
        """D(k), the gain of the noise, and by how much each row of D magnifies rounding."""
        record = self._record
        steps = (
            record.steps / (1 + round_.transmission.round / 20) ** 0.75
            if record.decay
            else record.steps
        )
        if self._model is not None:
            step, noise_gain = self._model.transition(gains, steps, totals)
        else:
            assert self._plugin_matrix is not None
            step, noise_gain = np.array(self._plugin_matrix(gains, steps)), np.zeros(len(steps))
            step[totals == 0] = np.eye(len(steps))[totals == 0]
        return step, noise_gain, np.maximum(matrix.row_sums(abs(step)), 1)[:, None]

    def _advance(
        self, step: matrix.Matrix, signals: Array, noise_term: Array, round_: Round
    ) -> Array:
        model, air = self._model, round_.transmission
        if model is None or not model.rows_sum_to_one or air.noise is not None:
            result = step @ signals + noise_term
        else:
            # Rows sum to 1 but for rounding, which would add up over a long run. It scales with
            # the states, so they are measured from one of them.
            result = signals[0] + step @ (signals - signals[0])
        if model is None or model.memory_update is None:
            return result
        hears = air.heard[:, -1:] != 0
        return np.where(hears, model.memory_update(signals, result, self._record.period), signals)

    def _compare(
        self,
        what: str,
        round_: int,
        found: Array,
        wanted: Array,
        rows: Mask,
        size: Array | float,
    ) -> None:
        errors = np.where(rows[:, None], np.abs(found - wanted) / (size * self._scale), 0.0)
        worst = float(errors.max())
        if worst <= TOLERANCE:
            self.deviations[what] = max(self.deviations[what], worst)
            return
        robot = int(errors.max(axis=1).argmax())
        raise _Mismatch(
            f"round {round_}, robot '{self._record.names[robot]}': its {what} is recorded as "
            f"{found[robot].tolist()}, but the model gives {wanted[robot].tolist()}"
            + self._suspects(what, errors)
        )

    def _suspects(self, what: str, errors: Array) -> str:
        """A wrong state shows in the sums of those who hear it, so name whom they all hear."""
        if what != "sum Y":
            return "; a gain at this receiver is wrong" if what == "sum Y'" else ""
        arcs, wrong = self._record.arcs, ~(errors.max(axis=1) <= TOLERANCE)
        listeners = np.bincount(arcs.senders[wrong[arcs.receivers]], minlength=arcs.size)
        common = np.flatnonzero(listeners == wrong.sum())[:8]
        names = " or ".join(f"'{self._record.names[robot]}'" for robot in common)
        return f"; the state of {names} would explain it" if names else ""

    def _require(self, what: str, round_: int, holds: Mask, problem: str) -> None:
        if not holds.all():
            name = self._record.names[int(holds.argmin())]
            raise _Mismatch(f"round {round_}, robot '{name}': its {what} {problem}")
