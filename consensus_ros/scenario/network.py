"""From a scenario's topology and channel keys to the model's arcs and propagation."""

from collections.abc import Callable

from consensus_ros.errors import InputError
from consensus_ros.model import fading, topology
from consensus_ros.model.arrays import Array, Stream
from consensus_ros.model.channel import Propagation
from consensus_ros.model.topology import Arcs
from consensus_ros.model.trace import TracedGains
from consensus_ros.scenario.plugins import find_fading
from consensus_ros.scenario.types import ChannelSettings, Scenario

_DEFAULT_RANGE_PER_CONNECTING_RANGE = 1.2
_BY_SIZE_ALONE: dict[str, Callable[[int], Arcs]] = {
    "complete": topology.complete,
    "range": topology.complete,
    "directed_ring": topology.directed_ring,
    "line": topology.line,
    "star": topology.star,
}


def build_arcs(scenario: Scenario, seed: int) -> Arcs:
    """Every link that can carry a signal. With a radio range, that is every pair."""
    settings, size = scenario.topology, len(scenario.names)
    if scenario.edges is not None:
        return scenario.edges
    if settings.kind == "random":
        arcs = topology.random_digraph(size, settings.degree or 3, Stream.TOPOLOGY.of(seed))
        return arcs.both_ways() if scenario.channel.reciprocal else arcs
    if settings.kind == "ring":
        return topology.ring(size, settings.degree or 2)
    if settings.kind == "grid":
        return topology.grid(size, settings.columns)
    return _BY_SIZE_ALONE[settings.kind](size)


def build_propagation(scenario: Scenario, arcs: Arcs, starts: Array) -> Propagation:
    settings = scenario.channel
    return Propagation(
        fading=_fading(settings),
        time_varying=settings.time_varying and settings.fading != "ideal",
        correlation=settings.correlation,
        reciprocal=settings.reciprocal,
        outage=settings.outage,
        half_duplex=settings.half_duplex,
        noise_std=settings.noise_std,
        path_loss_exponent=settings.path_loss_exponent,
        reference_distance=settings.reference_distance,
        radio_range=radio_range(scenario, starts) if scenario.topology.kind == "range" else None,
        trace=_traced_gains(scenario, arcs),
    )


def radio_range(scenario: Scenario, starts: Array) -> float:
    """Of a `range` topology."""
    given = scenario.topology.range
    return given or _DEFAULT_RANGE_PER_CONNECTING_RANGE * topology.connecting_range(starts)


def _fading(settings: ChannelSettings) -> fading.Fading:
    if settings.fading == "uniform":
        return fading.Uniform(settings.low, settings.high)
    if settings.fading == "rayleigh":
        return fading.Nakagami(1, settings.power)
    if settings.fading == "nakagami":
        return fading.Nakagami(settings.m, settings.power)
    if settings.fading == "rician":
        return fading.Rician(settings.k_factor, settings.power)
    if settings.fading in ("ideal", "trace"):
        return fading.IDEAL
    return find_fading(settings.fading)


def _traced_gains(scenario: Scenario, arcs: Arcs) -> TracedGains | None:
    trace, names = scenario.trace, scenario.names
    if trace is None:
        return None
    columns = arcs.find(trace.senders, trace.receivers)
    if (columns < 0).any():
        row = columns.argmin()
        raise InputError(
            f"channel.file has a gain from '{names[trace.senders[row]]}' to "
            f"'{names[trace.receivers[row]]}', which the topology does not link; "
            "leave `topology` out to take every link of the trace"
        )
    return TracedGains(trace.rounds, columns, trace.gains, len(arcs))
