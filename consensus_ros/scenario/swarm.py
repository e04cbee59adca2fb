"""A scenario with one seed: the arrays from which every kind of run starts."""

import zlib
from functools import cached_property

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.model.channel import Channel, Propagation
from consensus_ros.model.topology import Arcs
from consensus_ros.scenario import network, placement
from consensus_ros.scenario.types import Scenario


class Swarm:
    """Each part is worked out when first asked for, so a robot never builds the whole network."""

    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        self.scenario = scenario
        self.seed = scenario.seed if seed is None else seed
        self.names = scenario.names
        self.size = len(scenario.names)

    @cached_property
    def starts(self) -> Array:
        return placement.start_positions(self.scenario, self.seed)

    @cached_property
    def start_poses(self) -> Array:
        return np.column_stack([self.starts, placement.start_yaws(self.scenario, self.seed)])

    @cached_property
    def offsets(self) -> Array:
        return placement.formation_offsets(self.scenario, self.starts)

    @cached_property
    def offset_changes(self) -> dict[int, Array]:
        """The offsets of each later shape, by the round in which it begins."""
        formation, offsets, changes = self.scenario.formation, self.offsets, {}
        if formation is not None:
            for change in formation.changes:
                offsets = placement.changed_offsets(formation, offsets, change)
                changes[max(round(change.at * self.scenario.rate_hz), 1)] = offsets
        return changes

    @cached_property
    def huddle(self) -> Array:
        """Places for robots with a size and no formation, about the point on which they agree."""
        return placement.huddle_offsets(self.scenario, self.starts)

    @cached_property
    def region(self) -> int:
        """The part of the scenario's floor in which the robots are."""
        floor = self.scenario.floor
        return floor.region_at(complex(*self.starts[0])) if floor else 0

    @cached_property
    def arcs(self) -> Arcs:
        return network.build_arcs(self.scenario, self.seed)

    @cached_property
    def propagation(self) -> Propagation:
        return network.build_propagation(self.scenario, self.arcs, self.starts)

    def new_channel(self) -> Channel:
        return Channel(self.arcs, self.propagation, self.seed)

    @cached_property
    def steps(self) -> Array:
        """Each robot's σ, or what takes its place in the scenario's rule."""
        protocol, fleet, rule = self.scenario.protocol, self.scenario.fleet, self.scenario.rule
        if rule.step_key != "sigma":
            return np.full(self.size, protocol.epsilon or rule.default_step(self.new_channel()))
        if fleet is None:
            return np.full(self.size, protocol.sigma)
        return np.where(np.isnan(fleet.sigmas), protocol.sigma, fleet.sigmas)

    @cached_property
    def inputs(self) -> Array:
        """A row per robot, and a column for each of the rule's `inputs`."""
        if (fleet := self.scenario.fleet) is not None:
            return fleet.inputs
        return np.tile(list(self.scenario.rule.inputs.values()), (self.size, 1))

    @cached_property
    def fingerprint(self) -> int:
        """A checksum of what a robot and the channel must agree on, the same on every host."""
        scenario = self.scenario
        task = (self.names, scenario.protocol.kind, scenario.protocol.decay, scenario.motion.model)
        offsets = np.round(self.offsets * 1e6).astype("<i8")
        checksum = zlib.crc32(repr(task).encode() + offsets.tobytes())
        if scenario.leaders or self.offset_changes or scenario.rule.memory:
            travel = scenario.leaders, list(self.offset_changes), float(scenario.rate_hz)
            checksum = zlib.crc32(repr(travel).encode(), checksum)
        if scenario.uses_references or scenario.world.walls:
            walls = scenario.world.walls.checksum if scenario.world.walls else None
            shaping = scenario.protocol.state, int(scenario.cues), scenario.turns, walls
            checksum = zlib.crc32(repr(shaping).encode(), checksum)
        return checksum
