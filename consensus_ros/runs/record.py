"""Reading a record, a round at a time."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array
from consensus_ros.model.topology import Arcs
from consensus_ros.protocol.events import Outcome, Snapshot, Transmission
from consensus_ros.runs import frames
from consensus_ros.runs.frames import DamagedRecord, Frame, Kind, read_frames


@dataclass(frozen=True, eq=False)
class Round:
    """A whole round, which took the states of `before` to those of `after`."""

    before: Snapshot
    transmission: Transmission
    after: Snapshot


class Record:
    """A run's record. `names`, `seed`, `outcome`, `reason`, `states()` and `gains()` are public."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        if not (self.folder / frames.HEADER_FILE).is_file():
            raise InputError(f"{folder}: holds no run record; name the folder that --out made")
        try:
            self._read_description()
            self._read_result()
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{folder}: the record is damaged ({error!r}); restore it") from None

    def states(self) -> Array:
        """Positions, shaped (rounds + 1, robots, coordinates); NaN where a robot was absent."""
        states = [snapshot.positions for snapshot in self.snapshots()]
        return np.array(states).reshape(-1, *self.offsets.shape)

    def gains(self) -> Iterator[Array]:
        """Each round's matrix H, with `H[receiver, sender]`."""
        return (self.arcs.dense(round_.transmission.gains) for round_ in self.rounds())

    def snapshots(self) -> Iterator[Snapshot]:
        return (self._snapshot(frame) for frame in self._frames() if frame.kind is Kind.STATES)

    def poses(self) -> Iterator[Array]:
        """Blocks of rows: time, robot index, x, y, yaw."""
        return (_shaped(frame, (-1, 5)) for frame in self._frames() if frame.kind is Kind.POSES)

    def rounds(self) -> Iterator[Round]:
        before = transmission = gains = noise = None
        shape = (len(self.names), self.width + 1)
        for frame in self._frames():
            if frame.kind is Kind.STATES:
                after = self._snapshot(frame)
                if after.round != (before.round + 1 if before else 0) or (
                    before and not transmission
                ):
                    raise DamagedRecord(
                        f"{self.folder}: frames are missing before round {after.round}"
                    )
                if before and transmission:
                    yield Round(before, transmission, after)
                before, transmission, noise = after, None, None
            elif frame.kind is Kind.GAINS:
                gains = _shaped(frame, (len(self.arcs),))
            elif frame.kind is Kind.SOME_GAINS:
                gains = self._sparse_gains(frame)
            elif frame.kind is Kind.NOISE:
                noise = _shaped(frame, shape)
            elif frame.kind is Kind.HEARD and gains is not None:
                transmission = Transmission(frame.round, gains, _shaped(frame, shape), noise)

    def _frames(self) -> Iterator[Frame]:
        return read_frames(self.folder / frames.FRAMES_FILE)

    def _snapshot(self, frame: Frame) -> Snapshot:
        head = 1 + self.dimensions
        values = _shaped(frame, (head + 2 * len(self.names) * self.width,))
        states, setpoints = values[head:].reshape(2, -1, self.width)
        return Snapshot(frame.round, float(values[0]), values[1:head], states, setpoints)

    def _sparse_gains(self, frame: Frame) -> Array:
        arcs, values = _shaped(frame, (2, -1))
        if not ((arcs >= 0) & (arcs < len(self.arcs))).all():
            raise DamagedRecord(f"the gains of round {frame.round} name an arc that does not exist")
        gains = np.zeros(len(self.arcs))
        gains[arcs.astype(int)] = values
        return gains

    def _json(self, name: str) -> dict[str, Any]:
        return json.loads((self.folder / name).read_text(encoding="utf-8"))

    def _read_description(self) -> None:
        header = self._json(frames.HEADER_FILE)
        if header["format"] != frames.FORMAT or header["version"] > frames.NEWEST_VERSION:
            raise InputError(
                f"{self.folder}: has format version {header['version']}, and this release reads up "
                f"to {frames.NEWEST_VERSION}; upgrade consensus_ros"
            )
        self.seed: int = header["seed"]
        self.source: str = header["source"]
        self.rule: str = header["rule"]
        self.decay: bool = header["decay"]
        self.metropolis: bool = header["metropolis"]
        self.drives: bool = header["drives"]
        self.radius: float = header["radius"]
        with (self.folder / frames.SWARM_FILE).open("rb") as file, np.load(file) as swarm:
            self.names: tuple[str, ...] = tuple(swarm["names"].astype(str).tolist())
            self.offsets: Array = swarm["offsets"]
            self.steps: Array = swarm["steps"]
            senders, receivers = (swarm[key].astype(np.int64) for key in ("senders", "receivers"))
        self.arcs = Arcs(len(self.names), senders, receivers)
        self.dimensions: int = self.offsets.shape[1]
        self.width: int = self.dimensions * (1 + header.get("memory", 0))
        self.period: float = header.get("period", 0.0)
        (self.folder / frames.FRAMES_FILE).stat()  # Raises if the file is missing.

    def _read_result(self) -> None:
        self.outcome = Outcome.INTERRUPTED
        self.reason = "the run was cut short, or is still going"
        self.promised_rounds = 0
        self.absent: tuple[str, ...] = ()
        self.smallest_gap: float | None = None
        if (self.folder / frames.RESULT_FILE).exists():
            result = self._json(frames.RESULT_FILE)
            self.outcome, self.reason = Outcome(result["outcome"]), str(result["reason"])
            self.promised_rounds = int(result["rounds"])
            self.absent = tuple(map(str, result.get("absent", ())))
            if result.get("smallest_gap") is not None:
                self.smallest_gap = float(result["smallest_gap"])


def _shaped(frame: Frame, shape: tuple[int, ...]) -> Array:
    try:
        return frame.values.reshape(shape)
    except ValueError:
        what = frame.kind.name.lower()
        raise DamagedRecord(f"the {what} frame of round {frame.round} has the wrong size") from None
