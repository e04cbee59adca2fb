"""Comparing recorded numbers with the model's, and saying where they first differ."""

import numpy as np

from consensus_ros.model.arrays import Array, Mask
from consensus_ros.runs.record import Record

TOLERANCE = 1e-12


class Mismatch(Exception):
    """The record contradicts the model, its scenario or its own outcome."""

    def __init__(self, text: str, sound_rounds: int = 0) -> None:
        super().__init__(text)
        self.sound_rounds = sound_rounds


class Findings:
    """Checks a block at a time. Of its mismatches, that of the earliest round is raised."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.deviations: dict[str, float] = {}
        """The largest so far of each quantity, as a share of its size."""
        self.begin(0)

    def begin(self, first_round: int) -> None:
        self._first_round = first_round
        self._mismatches: list[Mismatch] = []

    def raise_the_first(self) -> None:
        if self._mismatches:
            raise min(self._mismatches, key=lambda mismatch: mismatch.sound_rounds)

    def require(self, what: str, holds: Mask, problem: str) -> None:
        if not holds.all():
            row, robot = np.argwhere(~holds)[0].tolist()
            self._note(row, robot, f"its {what} {problem}")

    def compare(
        self, what: str, found: Array, wanted: Array, where: Mask, size: Array, round_shift: int = 0
    ) -> None:
        """`round_shift` is 1 for a quantity that belongs to the start of the next round."""
        errors = np.where(where[..., None], np.abs(found - wanted) / size, 0.0)
        worst = float(errors.max())
        if worst <= TOLERANCE:
            self.deviations[what] = max(self.deviations.get(what, 0.0), worst)
            return
        errors = np.nan_to_num(errors, nan=np.inf).max(axis=2)
        row = int((errors > TOLERANCE).any(axis=1).argmax())
        robot = int(errors[row].argmax())
        text = (
            f"its {what} is recorded as {found[row, robot].tolist()}, but the model gives "
            f"{wanted[row, robot].tolist()}{self._suspects(what, errors[row] > TOLERANCE)}"
        )
        self._note(row, robot, text, round_shift)

    def _note(self, row: int, robot: int, text: str, round_shift: int = 0) -> None:
        round_, name = self._first_round + row, self._record.names[robot]
        text = f"round {round_ + round_shift}, robot '{name}': {text}"
        self._mismatches.append(Mismatch(text, round_))

    def _suspects(self, what: str, wrong: Mask) -> str:
        """A wrong state shows in the sums of those who hear it, so name whom they all hear."""
        if what != "sum Y":
            return "; a gain at this receiver is wrong" if what == "sum Y'" else ""
        arcs = self._record.arcs
        listeners = np.bincount(arcs.senders[wrong[arcs.receivers]], minlength=arcs.size)
        common = np.flatnonzero(listeners == wrong.sum())[:8]
        names = " or ".join(f"'{self._record.names[robot]}'" for robot in common)
        return f"; the state of {names} would explain it" if names else ""
