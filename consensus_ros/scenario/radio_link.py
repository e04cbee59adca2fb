"""From a scenario's `radio` keys to a link, and what such a link cannot carry."""

import dataclasses

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.radio.bands import BandPlan
from consensus_ros.scenario.document import Document, KeyPath
from consensus_ros.scenario.types import RadioSettings, Scenario

_ROOM_TO_SPARE, _ROOM_FOR_DETOURS = 1.1, 0.3
_SMALLEST_SPAN = 0.5
_FEWEST_HOPS = 8
_MOST_ROBOTS = 200


def band_plan(scenario: Scenario, settings: RadioSettings) -> BandPlan:
    return BandPlan(scenario.dimensions, settings.sample_rate, settings.window, settings.max_offset)


def _origin(centres: Array) -> Array:
    """The middle of the declared starts, less their offsets. Each robot works it out alone."""
    return (centres.min(axis=0) + centres.max(axis=0)) / 2


def needed_span(scenario: Scenario, centres: Array) -> float:
    points = np.vstack([centres, *scenario.route.waypoints])
    return float(np.abs(points - _origin(centres)).max())


def default_span(scenario: Scenario, centres: Array) -> float:
    spare = (
        _ROOM_TO_SPARE * needed_span(scenario, centres) + _ROOM_FOR_DETOURS * scenario.motion.drives
    )
    return max(spare, _SMALLEST_SPAN)


def check_radio(scenario: Scenario, centres: Array, document: Document) -> None:
    settings, rule = scenario.radio, scenario.rule
    assert settings is not None
    addresses = [a for a in (settings.transmit, settings.receive) if a is not None]
    changes = scenario.formation is not None and scenario.formation.changes
    needed = needed_span(scenario, centres)
    plan = band_plan(scenario, settings)
    spare_bins = dataclasses.replace(plan, max_offset=0).max_hop - _FEWEST_HOPS
    largest_offset = max(spare_bins * plan.sample_rate // (2 * plan.window), 0)
    document.refuse_first(
        (
            rule.memory or rule.sends is not None,
            ("protocol", "kind"),
            f"the rule '{scenario.protocol.kind}' needs more slots, or other signals, than the "
            "radio has; use superposition",
        ),
        (
            scenario.cues,
            ("leaders",),
            "leaders that send references need more slots than the radio has; set protocol.state "
            "to position",
        ),
        (
            rule.step_key != "sigma",
            ("protocol", "kind"),
            f"the rule '{scenario.protocol.kind}' needs gains of a known size, which a radio "
            "does not have; use superposition",
        ),
        (
            plan.max_hop < _FEWEST_HOPS,
            ("radio",),
            f"the bands have no room to guard against a radio.max_offset of "
            f"{settings.max_offset:g} Hz; make it at most {largest_offset:.0f}, "
            "or raise radio.sample_rate or radio.window",
        ),
        (
            settings.span is not None and settings.span < needed,
            ("radio", "span"),
            f"a start or a waypoint lies beyond radio.span; make it at least {needed:.3g}",
        ),
        (
            len(scenario.names) > _MOST_ROBOTS,
            ("robots",),
            f"at most {_MOST_ROBOTS} robots can share a radio; use fewer",
        ),
        (
            len(addresses) == 1 or len(set(addresses)) < len(addresses),
            ("radio",),
            "radio.transmit and radio.receive go together, and must differ; give both or neither",
        ),
        (
            not all(address.startswith(("ipc://", "tcp://")) for address in addresses),
            ("radio",),
            "radio.transmit and radio.receive are ZeroMQ addresses; write ipc://PATH or tcp://IP:PORT",
        ),
        (
            addresses and (scenario.faults or changes),
            ("radio",),
            "robots with their own radios share no rounds, so they cannot have faults or changes "
            "of shape; remove those",
        ),
    )
    unused: list[KeyPath] = [("channel", "noise_std")] if scenario.channel.noise_std else []
    unused += [("channel", "half_duplex")] if scenario.channel.half_duplex else []
    for path in unused:
        document.warn(path, f"channel.{path[1]} has no effect with a radio, which has its own")
    if addresses and scenario.motion.drives and scenario.motion.sensing == "poses":
        document.warn(
            ("motion", "sensing"),
            "with sensing: poses, robots see each other only through a shared ROS domain; without "
            "one, simulated robots drive blind and real ones stand still, so give those a scan",
        )
