"""The paper's claims, each put to many seeded trials with a 95% confidence interval."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from consensus_ros.model.arrays import Array
from consensus_ros.model.disturbance import disturbance
from consensus_ros.protocol.events import Outcome
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.batch import Trial, run_trials
from consensus_ros.studies.experiments import BALANCED_DIGRAPH, COMPLETE, experiment

_TOLERANCE = 1e-9
_ROUGHLY_EQUAL = 1.25
_MUCH_SLOWER = 1.5


@dataclass(frozen=True)
class Claim:
    text: str
    holds: bool
    measure: str
    estimate: float
    low: float
    high: float


def _always(text: str, measure: str, successes: Sequence[bool | np.bool_]) -> Claim:
    """One counter-example refutes such a claim. The interval is Clopper and Pearson's."""
    count = sum(map(bool, successes))
    low, high = stats.binomtest(count, len(successes)).proportion_ci()
    return Claim(
        text,
        count == len(successes),
        f"share of trials {measure}",
        count / len(successes),
        low,
        high,
    )


def _ratio(
    text: str, measure: str, top: Array, bottom: Array, within: tuple[float, float]
) -> Claim:
    """Holds if the interval of a ratio of paired means (delta method) lies `within` bounds."""
    ratio = float(top.mean() / bottom.mean())
    margin = stats.t.ppf(0.975, len(top) - 1) * stats.sem(top - ratio * bottom) / bottom.mean()
    holds = bool(within[0] < ratio - margin and ratio + margin < within[1])
    return Claim(text, holds, measure, ratio, ratio - margin, ratio + margin)


def _rounds(trials: Sequence[Trial]) -> Array:
    return np.array([trial.rounds for trial in trials], dtype=float)


def _errors(trials: Sequence[Trial]) -> Array:
    return np.array([trial.error for trial in trials])


def check_claims(seeds: Sequence[int]) -> Iterator[Claim]:
    """Trials with one seed share their starts and gains, so comparisons are paired."""

    def trials(topology: dict[str, Any], sigma: float, **keys: Any) -> list[Trial]:
        return run_trials(
            experiment(topology, sigma, tolerance=_TOLERANCE, rounds=100_000, **keys), seeds
        )

    fixed = {sigma: trials(BALANCED_DIGRAPH, sigma, varying=False) for sigma in (0.2, 0.5, 0.9)}
    varying = trials(BALANCED_DIGRAPH, 0.5)
    complete = {sigma: trials(COMPLETE, sigma) for sigma in (0.2, 0.5, 0.8)}
    large = trials(COMPLETE, 0.8, robots=30)
    runs = list(zip(fixed[0.2], fixed[0.5], varying, complete[0.2], large, strict=True))

    yield _always(
        "The robots always agree, whatever the gains",
        "in which all five experiments converge",
        [all(trial.outcome == Outcome.CONVERGED for trial in five) for five in runs],
    )
    yield _always(
        "They agree inside the hull of their starts",
        "in which all five end inside",
        [all(t.starts.min() <= t.value[0] <= t.starts.max() for t in five) for five in runs],
    )
    yield _always(
        "With fixed gains, the limit does not depend on σ",
        "with one limit at σ = 0.2 and 0.5",
        [abs(slow.value[0] - fast.value[0]) <= 2 * _TOLERANCE for slow, fast, *_ in runs],
    )
    yield _always(
        "The limit is a weighted average, not the true one",
        "that miss the average",
        [trial.error > 2 * _TOLERANCE for trial in varying],
    )
    below, speed, error = (0, 1), "ratio of mean rounds", "ratio of mean distances from the average"
    yield _ratio(
        "σ = 0.5 is faster than 0.2 (fixed gains)",
        speed,
        _rounds(fixed[0.5]),
        _rounds(fixed[0.2]),
        below,
    )
    yield _ratio(
        "A larger σ is faster in general: 0.9 against 0.5 (fixed gains)",
        speed,
        _rounds(fixed[0.9]),
        _rounds(fixed[0.5]),
        below,
    )
    yield _ratio(
        "Varying gains are about as fast as fixed ones (within 25%)",
        speed,
        _rounds(varying),
        _rounds(fixed[0.5]),
        (1 / _ROUGHLY_EQUAL, _ROUGHLY_EQUAL),
    )
    yield _ratio(
        "On a complete graph, σ = 0.2 is much slower than 0.5 (over 1.5 times)",
        speed,
        _rounds(complete[0.2]),
        _rounds(complete[0.5]),
        (_MUCH_SLOWER, np.inf),
    )
    yield _ratio(
        "On a complete graph, σ = 0.2 ends nearer the average than 0.5",
        error,
        _errors(complete[0.2]),
        _errors(complete[0.5]),
        below,
    )
    yield _ratio(
        "30 robots end nearer the average than 5 (both at σ = 0.8)",
        error,
        _errors(large),
        _errors(complete[0.8]),
        below,
    )
    yield _ratio(
        "30 robots at σ = 0.8 end nearer the average than 5 at σ = 0.2",
        error,
        _errors(large),
        _errors(complete[0.2]),
        below,
    )
    yield _mean_disturbance(seeds)
    yield _naive_rule(seeds)


def _naive_rule(seeds: Sequence[int]) -> Claim:
    """Gains of any other mean than 1 would defeat this rule even without fading."""

    def trials(low: float, high: float) -> list[Trial]:
        keys: dict[str, Any] = {
            "protocol": {"kind": "naive"},
            "channel": {"low": low, "high": high},
        }
        scenario = experiment(BALANCED_DIGRAPH, 0.5, **keys, tolerance=1e-6, rounds=100_000)
        return run_trials(scenario, seeds)

    def meets_inside(trial: Trial) -> bool:
        inside = trial.starts.min() <= trial.value[0] <= trial.starts.max()
        return trial.outcome == Outcome.CONVERGED and bool(inside)

    return _always(
        "The naive rule fails under fading, even with gains of mean 1",
        "that meet inside the hull with constant gains, and not with fading ones",
        [
            meets_inside(steady) and not meets_inside(fading)
            for steady, fading in zip(trials(1, 1), trials(0, 2), strict=True)
        ],
    )


def _mean_disturbance(seeds: Sequence[int]) -> Claim:
    scenario, samples = experiment(COMPLETE, 0.5), []
    for swarm in (Swarm(scenario, seed) for seed in seeds):
        gains = swarm.arcs.dense(swarm.new_channel().draw_gains(1)[0])
        samples.append(disturbance(gains, swarm.starts[:, 0])[1])
    mean = float(np.mean(samples))
    low, high = stats.t.interval(0.95, len(samples) - 1, mean, stats.sem(samples))
    return Claim(
        "The disturbance ν has mean zero",
        bool(low <= 0 <= high),
        "mean of ν_12(0)",
        mean,
        low,
        high,
    )
