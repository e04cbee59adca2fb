"""The summary of a sweep's table."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from consensus_ros.runs.figures import new_figure
from consensus_ros.studies.sweep_table import read_rows

_MOST_POINTS = 40
_MOST_TRIALS = 10_000
_PANELS = ("distance from the true average", "final spread", "rounds")


def summarise_sweep(table: Path, keys: Sequence[str]) -> Counter[str]:
    """Draw the figure beside the table, and count how the trials ended."""
    samples: dict[tuple[str, ...], list[tuple[float, ...]]] = defaultdict(list)
    outcomes: Counter[str] = Counter()
    for row in read_rows(table):
        label = tuple(row[: len(keys)])
        _, _, outcome, rounds, spread, error = row[len(keys) :][:6]
        outcomes[outcome] += 1
        if not error or error == "nan":  # The trial was not run, or no robot was left.
            continue
        if (label in samples or len(samples) < _MOST_POINTS) and len(samples[label]) < _MOST_TRIALS:
            samples[label].append((float(error), float(spread), float(rounds)))

    if not samples:
        return outcomes
    figure = new_figure(10, 1.6 + 0.2 * sum(_caption(label).count("\n") + 2 for label in samples))
    rows = np.arange(len(samples))
    quantiles = np.array([np.percentile(s, (5, 25, 50, 75, 95), axis=0) for s in samples.values()])
    panels = figure.subplots(1, 3, sharey=True)
    for axes, title, values in zip(panels, _PANELS, quantiles.T, strict=True):
        axes.hlines(rows, values[0], values[4], linewidth=1)
        axes.hlines(rows, values[1], values[3], linewidth=6)
        axes.plot(values[2], rows, "k|", markersize=12)
        wide = values[0].min() > 0 and values[4].max() > 100 * values[0].min()
        axes.set(xlabel=title, xscale="log" if wide else "linear")
        axes.grid(alpha=0.3, axis="x")
    panels[0].set_yticks(rows, list(map(_caption, samples)))
    panels[0].set(ylim=(len(samples) - 0.5, -0.5), ylabel=",\n".join(keys))
    shown = sum(map(len, samples.values()))
    figure.suptitle(
        f"Median, quartiles and 5–95% range of {shown:,} of {outcomes.total():,} trials",
        fontsize=10,
    )
    figure.savefig(table.with_suffix(".png"))
    return outcomes


def _caption(label: Sequence[str]) -> str:
    text = textwrap.fill(", ".join(label) or "all", width=36, max_lines=4)
    return text.replace("$", r"\$")
