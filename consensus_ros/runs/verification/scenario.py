"""A record against its scenario.yaml: whether that scenario would have given this record."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.model.arrays import known
from consensus_ros.protocol.events import Snapshot
from consensus_ros.runs.blocks import Block
from consensus_ros.runs.record import Record
from consensus_ros.runs.verification.findings import Mismatch
from consensus_ros.scenario.plugins import is_at_hand
from consensus_ros.scenario.swarm import Swarm

_ROUNDS_DRAWN_AGAIN = 64


def check_scenario(record: Record, swarm: Swarm, first: Block | None, last: Snapshot) -> list[str]:
    """Raises a `Mismatch`, or returns what could not be compared."""
    scenario = swarm.scenario
    _require("robots", swarm.names == record.names and scenario.dimensions == record.dimensions)
    _require("seed", scenario.seed == record.seed)
    rule = scenario.protocol.kind, scenario.protocol.decay, scenario.uses_metropolis
    _require("protocol", rule == (record.rule, record.decay, record.metropolis))
    _require(
        "motion", (scenario.motion.drives, scenario.body_radius) == (record.drives, record.radius)
    )
    _require("formation", _same(swarm.offsets, record.offsets))
    _require("leaders", list(scenario.leaders) == np.flatnonzero(~record.follows).tolist())
    _require("route", _same(np.ravel(scenario.route.waypoints), record.waypoints.ravel()))
    _require("obstacles", not record.drives or _same(scenario.obstacles, record.obstacles))
    _require("rate_hz", not scenario.rule.memory or scenario.period == record.period)
    # On ROS, a service may have changed the shape.
    later = [swarm.offsets] + [new for k, new in swarm.offset_changes.items() if k <= last.round]
    _require("changes of shape", record.source != "simulate" or _same(later[-1], last.offsets))
    arcs = swarm.arcs
    same_arcs = _same([arcs.senders, arcs.receivers], [record.arcs.senders, record.arcs.receivers])
    _require("topology", same_arcs)
    has_fading = is_at_hand(scenario.channel.fading)
    if has_fading or scenario.rule.step_key == "sigma":
        _require("σ or ε", _same(swarm.steps, record.steps))
    # On ROS a robot reports its own start.
    if record.source == "simulate" and not scenario.motion.pose_noise:
        starts = next(record.snapshots()).positions
        _require("starts", _same(swarm.starts[known(starts)], starts[known(starts)]))
    _require("radio", record.radio == (scenario.radio and dataclasses.asdict(scenario.radio)))
    _require("radio", scenario.has_own_radios == (record.only_robot is not None))
    if first is None:
        return []
    _check_absences(record, swarm, first)
    if record.only_robot is not None:
        return ["the gains are unknown, so its steps were checked against its own sums"]
    if scenario.radio is not None:
        return []  # The effective gains come from the samples, which are not kept.
    if not has_fading:
        return [f"the gains were not drawn again, as {scenario.channel.fading} is not imported"]
    if _draws_match(swarm, first):
        return []
    _require("channel", record.numpy_version != np.__version__)
    return ["the scenario gives other gains, which another version of NumPy can explain"]


def _check_absences(record: Record, swarm: Swarm, block: Block) -> None:
    """A robot with a fault is absent. Without ROS, no other ideal robot ever is."""
    absent = np.isnan(block.states[..., 0])
    planned = np.zeros_like(absent)
    for fault in swarm.scenario.faults:
        planned[fault.first : int(min(fault.until, len(planned))), fault.robot] = True
    may_drop_out = record.drives or record.source != "simulate"
    _require("faults", bool((absent >= planned if may_drop_out else absent == planned).all()))


def _draws_match(swarm: Swarm, block: Block) -> bool:
    """Whether the seed gives the first rounds' gains and noise again."""
    scenario, channel, arcs = swarm.scenario, swarm.new_channel(), swarm.arcs
    rounds = min(len(block), _ROUNDS_DRAWN_AGAIN)
    gains, positions = channel.draw_gains(rounds), block.states[:rounds, :, : scenario.dimensions]
    if channel.propagation.depends_on_positions:
        gains = np.array(list(map(channel.attenuate, gains, positions)))
    absent = np.isnan(positions[..., 0])
    gains[absent[:, arcs.senders] | absent[:, arcs.receivers]] = 0
    if scenario.leaders and scenario.rule.remembers_velocity:
        gains[block.gains[:rounds] == 0] = 0  # Followers without a leader are left out.
    if not _same(gains, block.gains[:rounds]):
        return False
    if block.noise is None or not scenario.channel.noise_std:
        return block.noise is None and (
            not scenario.channel.noise_std or scenario.rule.decodes_neighbours
        )
    noise = channel.draw_noise(rounds, scenario.width + 1).swapaxes(1, 2)
    return _same(noise * (block.noise[:rounds] != 0), block.noise[:rounds])


def _same(one: ArrayLike, other: ArrayLike) -> bool:
    return np.shape(one) == np.shape(other) and np.allclose(one, other, rtol=1e-9, atol=1e-12)


def _require(what: str, holds: bool) -> None:
    if not holds:
        raise Mismatch(f"scenario.yaml and the record differ in the {what}")
