"""What the schema cannot see: whether a scenario's keys make sense together."""

import re

import numpy as np

from consensus_ros.model.arrays import Indices
from consensus_ros.model.topology import strong_components
from consensus_ros.motion.avoidance import BRAKING_TIME
from consensus_ros.motion.formations import closest_pair
from consensus_ros.scenario import limits
from consensus_ros.scenario.document import Document, KeyPath, dotted, listing
from consensus_ros.scenario.plugins import find_fading, is_plugin
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.types import Scenario

_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def check(scenario: Scenario, document: Document) -> None:
    swarm = Swarm(scenario)
    _check_size(scenario, document)
    _check_dimensions(scenario, document)
    if scenario.motion.drives:
        _check_driving(swarm, document)
        _check_topics(document)
    if scenario.formation is not None:
        _check_places(swarm, document)
    _check_channel(swarm, document)
    _check_connected(swarm, document)
    if scenario.channel.reciprocal:
        _check_reciprocal(swarm, document)
    _check_protocol(swarm, document)


def _check_size(scenario: Scenario, document: Document) -> None:
    size, topology = len(scenario.names), scenario.topology
    if topology.kind == "ring" and (topology.degree or 2) % 2:
        message = f"topology.degree is {topology.degree}; a ring needs an even one"
        raise document.error(("topology", "degree"), message)
    degree = size - 1 if topology.kind in ("complete", "range") else topology.degree or 4
    arcs = size * min(degree, size - 1) if scenario.edges is None else len(scenario.edges)
    if arcs > limits.MOST_ARCS:
        raise document.error(
            ("topology",),
            f"a {topology.kind} topology of {size:,} robots has {arcs:,} arcs, and the limit is "
            f"{limits.MOST_ARCS:,}; use fewer robots, or a sparse kind such as random",
        )
    if scenario.trace is not None and scenario.trace.length * arcs > limits.MOST_TRACE_ENTRIES:
        raise document.error(
            ("channel", "file"),
            f"channel.file spans {scenario.trace.length:,} rounds of {arcs:,} arcs, and the limit "
            f"is {limits.MOST_TRACE_ENTRIES:,} gains; shorten it, and count its rounds from 0",
        )


def _check_dimensions(scenario: Scenario, document: Document) -> None:
    dimensions, formation = scenario.dimensions, scenario.formation
    if document.data.get("dimensions", dimensions) != dimensions:
        message = f"dimensions differs from the robots' {dimensions} coordinates; remove it"
        raise document.error(("dimensions",), message)
    if scenario.fleet is not None and scenario.start_size is not None:
        document.warn(("start_size",), "start_size has no effect on robots with positions")
    if scenario.motion.drives and dimensions != 2:
        raise document.error(
            ("motion", "model"),
            f"motion.model '{scenario.motion.model}' drives in the plane, but the robots have "
            f"{dimensions} coordinates; give them two",
        )
    if dimensions == 1 and formation is not None and formation.shape not in ("line", "custom"):
        message = f"formation.shape '{formation.shape}' needs two coordinates; use 'line'"
        raise document.error(("formation", "shape"), message)


def _check_driving(swarm: Swarm, document: Document) -> None:
    motion, names = swarm.scenario.motion, swarm.names
    if swarm.size > limits.MOST_DRIVING_ROBOTS:
        message = (
            f"at most {limits.MOST_DRIVING_ROBOTS:,} robots can drive; use fewer, or ideal ones"
        )
        raise document.error(("robots",), message)
    if not 0.01 <= swarm.scenario.rate_hz <= 100:
        message = "robots that drive need a rate_hz from 0.01 to 100; set one or remove the key"
        raise document.error(("rate_hz",), message)
    needed = motion.separation + motion.max_speed * BRAKING_TIME
    if motion.sensing_range < needed:
        raise document.error(
            ("motion", "sensing_range"),
            f"motion.sensing_range is {motion.sensing_range:g}, too short to brake at this speed "
            f"and radius; make it at least {needed:.3g}",
        )
    if motion.arena is not None:
        room = np.subtract(motion.arena[2:], motion.arena[:2]) - 2 * (motion.radius + motion.margin)
        if (room <= np.ptp(swarm.offsets, axis=0)).any():
            raise document.error(
                ("motion", "arena"),
                "motion.arena is too small for the robots and their formation; "
                "enlarge it, and give each axis as [lowest, highest]",
            )
    with document.errors_at(("robots",)):
        starts = swarm.starts
    first, second, distance = closest_pair(starts)
    if distance < 2 * motion.radius:
        raise document.error(
            ("robots", second),
            f"'{names[first]}' and '{names[second]}' start {distance:.3g} m apart, and overlap; "
            f"put them at least {2 * motion.radius:g} m apart",
        )
    if motion.arena is not None:
        outside = ((starts < motion.arena[:2]) | (starts > motion.arena[2:])).any(axis=1)
        for robot in map(int, np.flatnonzero(outside)):
            message = f"'{names[robot]}' starts outside motion.arena; move it or enlarge the arena"
            raise document.error(("robots", robot), message)


def _check_topics(document: Document) -> None:
    robots = document.data["robots"]
    holders: list[tuple[KeyPath, dict]] = [(("motion",), document.data["motion"])]
    if isinstance(robots, list):
        holders += [(("robots", row), robot) for row, robot in enumerate(robots)]
    for path, holder in holders:
        for key, topic in holder.get("base", {}).items():
            if not key.endswith("_topic"):
                continue
            full = (*path, "base", key)
            if not _TOPIC.fullmatch(topic.replace("{name}", "name")):
                cure = "use letters, digits, underscores and single slashes"
                raise document.error(full, f"{dotted(full)} '{topic}' is no ROS topic name; {cure}")
            if path == ("motion",) and topic.startswith("/") and "{name}" not in topic:
                cure = "put {name} in it, or set it under each robot's own `base`"
                raise document.error(
                    full, f"all robots would share {dotted(full)} '{topic}'; {cure}"
                )


def _check_places(swarm: Swarm, document: Document) -> None:
    motion = swarm.scenario.motion
    if not motion.drives and not document.has("motion", "radius"):
        return
    needed = motion.separation if motion.drives else 2 * document.data["motion"]["radius"]
    first, second, distance = closest_pair(swarm.offsets)
    if distance < needed * (1 - 1e-9):
        raise document.error(
            ("formation", "spacing") if "formation" in document.data else ("robots", second),
            f"the formation's places of '{swarm.names[first]}' and '{swarm.names[second]}' are "
            f"{distance:.3g} m apart, so the robots and their margin overlap; "
            f"make the spacing or the offsets at least {needed:.3g} m",
        )


def _check_channel(swarm: Swarm, document: Document) -> None:
    scenario, channel = swarm.scenario, swarm.scenario.channel
    if channel.low > channel.high:
        message = f"channel.low is {channel.low:g}, above channel.high; swap them"
        raise document.error(("channel", "low"), message)
    if channel.correlation and not channel.time_varying:
        document.warn(
            ("channel", "correlation"), "channel.correlation has no effect on fixed gains"
        )
    if is_plugin(channel.fading):
        with document.errors_at(("channel", "fading")):
            fading = find_fading(channel.fading)
        if not (fading.ppf(np.array([1e-12]))[0] >= 0 and 0 < fading.mean() < np.inf):
            message = "channel.fading needs a finite mean and no negative gains; choose another"
            raise document.error(("channel", "fading"), message)
    if scenario.trace is not None and scenario.trace.length < scenario.rounds:
        message = f"channel.file has {scenario.trace.length} rounds; a longer run repeats them"
        document.warn(("channel", "file"), message)


def _live_arcs(swarm: Swarm, document: Document) -> tuple[Indices, Indices]:
    """The senders and receivers of the arcs that carry anything at the start."""
    arcs = swarm.arcs
    if len(arcs) == 0:
        return arcs.senders, arcs.receivers
    with document.errors_at(("channel", "file")):
        trace = swarm.propagation.trace
    gains = np.ones(len(arcs)) if trace is None else trace.max(axis=0)
    alive = swarm.new_channel().attenuate(gains, swarm.starts) > 0
    return arcs.senders[alive], arcs.receivers[alive]


def _check_connected(swarm: Swarm, document: Document) -> None:
    scenario, names = swarm.scenario, np.array(swarm.names)
    if scenario.edges is None and scenario.trace is None and scenario.topology.range is None:
        return  # The generated kinds are strongly connected by construction.
    senders, receivers = _live_arcs(swarm, document)
    labels = strong_components(swarm.size, senders, receivers)
    if not labels.any():
        return
    everyone = np.arange(swarm.size)
    if len(unheard := np.setdiff1d(everyone, senders)):
        cause, cure = f"nobody hears {listing(names[unheard])}", "add an edge from it"
    elif len(deaf := np.setdiff1d(everyone, receivers)):
        cause, cure = f"nobody sends to {listing(names[deaf])}", "add an edge to it"
    else:
        main = labels == np.bincount(labels).argmax()
        cause = f"{listing(names[~main])} are cut off from {listing(names[main])}"
        cure = "add edges both ways between these groups"
    raise document.error(
        ("topology",) if scenario.trace is None else ("channel", "file"),
        f"{cause}, so the topology is not strongly connected and the robots cannot agree; "
        + ("raise topology.range" if scenario.topology.range else cure),
    )


def _check_reciprocal(swarm: Swarm, document: Document) -> None:
    arcs = swarm.arcs
    uneven = arcs.reverse < 0
    if arcs.fixed_gains is not None:
        fixed = np.nan_to_num(arcs.fixed_gains)
        uneven |= fixed != fixed[arcs.reverse]
    for arc in np.flatnonzero(uneven):
        sender, receiver = swarm.names[arcs.senders[arc]], swarm.names[arcs.receivers[arc]]
        raise document.error(
            ("channel", "reciprocal"),
            f"channel.reciprocal is true, but the edge from '{sender}' to '{receiver}' has no "
            "equal the other way; add it, or turn reciprocal off",
        )


def _check_protocol(swarm: Swarm, document: Document) -> None:
    scenario = swarm.scenario
    protocol, rule, fleet = scenario.protocol, scenario.rule, scenario.fleet
    if fleet is not None and rule.step_key != "sigma" and not np.isnan(fleet.sigmas).all():
        message = f"the robots' own sigma has no effect while protocol.kind is '{protocol.kind}'"
        document.warn(("protocol", "kind"), message)
    if scenario.channel.noise_std and rule.noise_warning:
        document.warn(("channel", "noise_std"), rule.noise_warning)
    if protocol.epsilon:
        bound = rule.largest_safe_step(swarm.new_channel())
        if protocol.epsilon >= bound:
            message = f"protocol.epsilon is not below {bound:.3g}, so the run may diverge"
            document.warn(("protocol", "epsilon"), message)
