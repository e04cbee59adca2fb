"""The summary of a sweep's table, as lines and as a figure."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from consensus_ros.protocol.events import Outcome
from consensus_ros.runs.figures import new_figure
from consensus_ros.studies.sweep_table import read_rows

_MOST_POINTS = 40
_MOST_TRIALS = 10_000
_SPREAD = "final spread (m)"
_PANELS = ("distance from the true average (m)", _SPREAD, "rounds")

Label = tuple[str, ...]


class SweepSummary:
    def __init__(self, table: Path, keys: Sequence[str]) -> None:
        self._keys = keys
        self.outcomes: Counter[str] = Counter()
        self._outcomes_by_point: dict[Label, Counter[str]] = defaultdict(Counter)
        self._samples: dict[Label, list[tuple[float, ...]]] = defaultdict(list)
        """For the first points, and their first trials: a value for each panel."""
        for row in read_rows(table):
            label = tuple(row[: len(keys)])
            _, _, outcome, rounds, spread, error = row[len(keys) :][:6]
            self.outcomes[outcome] += 1
            self._outcomes_by_point[label][outcome] += 1
            if not error or error == "nan":  # The trial was not run, or no robot was left.
                continue
            has_room = label in self._samples or len(self._samples) < _MOST_POINTS
            if has_room and len(self._samples[label]) < _MOST_TRIALS:
                self._samples[label].append((float(error), float(spread), float(rounds)))

    def lines(self) -> Iterator[str]:
        for label, outcomes in self._outcomes_by_point.items():
            point = " ".join(f"{key}={value}" for key, value in zip(self._keys, label, strict=True))
            line = ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.most_common())
            if label in self._samples:
                error, spread, rounds = np.median(self._samples[label], axis=0)
                line += f"; medians: {rounds:g} rounds, error {error:.3g}, spread {spread:.3g}"
            yield f"{point or 'all'}: {line}"

    def draw(self, path: Path) -> None:
        samples = self._samples
        if not samples:
            return
        height = 1.6 + 0.2 * sum(_caption(label).count("\n") + 2 for label in samples)
        figure, rows = new_figure(10, height), np.arange(len(samples))
        quantiles = [np.percentile(s, (5, 25, 50, 75, 95), axis=0) for s in samples.values()]
        shown = dict(zip(_PANELS, np.array(quantiles).T, strict=True))
        if set(self.outcomes) == {Outcome.CONVERGED.value}:
            del shown[_SPREAD]  # Every trial stopped just under its tolerance.
        panels = figure.subplots(1, len(shown), sharey=True)
        for axes, (title, values) in zip(panels, shown.items(), strict=True):
            axes.hlines(rows, values[0], values[4], linewidth=1)
            axes.hlines(rows, values[1], values[3], linewidth=6)
            axes.plot(values[2], rows, "k|", markersize=12)
            wide = values[0].min() > 0 and values[4].max() > 100 * values[0].min()
            axes.set(xlabel=title, xscale="log" if wide else "linear")
            axes.grid(alpha=0.3, axis="x")
        panels[0].set_yticks(rows, list(map(_caption, samples)))
        panels[0].set(ylim=(len(samples) - 0.5, -0.5), ylabel=",\n".join(self._keys))
        count, total = sum(map(len, samples.values())), self.outcomes.total()
        share = f"{count:,} of " if count < total else ""
        title = f"Median, quartiles and 5–95% range of {share}{total:,} trials"
        figure.suptitle(title, fontsize=10)
        figure.savefig(path)


def _caption(label: Label) -> str:
    text = textwrap.fill(", ".join(label) or "all", width=36, max_lines=4)
    return text.replace("$", r"\$")
