"""A scenario worked out for its seed: the arrays from which every kind of run starts."""

import math
import zlib
from functools import cached_property

import numpy as np

from consensus_ros.errors import InputError
from consensus_ros.model import fading, topology
from consensus_ros.model.arrays import Array, Stream
from consensus_ros.model.channel import Channel, Propagation
from consensus_ros.model.rules import Rule
from consensus_ros.model.topology import Arcs
from consensus_ros.motion.formations import slots
from consensus_ros.motion.pilot import Vehicle
from consensus_ros.scenario.plugins import find_fading, find_rule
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
        scenario = self.scenario
        if scenario.fleet is not None:
            return scenario.fleet.positions
        rng = Stream.STARTS.of(self.seed)
        if scenario.motion.drives:
            return self._clear_starts(rng)
        return rng.uniform(0, scenario.start_size or math.tau, (self.size, scenario.dimensions))

    @cached_property
    def start_poses(self) -> Array:
        fleet = self.scenario.fleet
        if fleet is not None:
            return np.column_stack([self.starts, fleet.yaws])
        yaws = Stream.YAWS.of(self.seed).uniform(-math.pi, math.pi, self.size)
        return np.column_stack([self.starts, yaws])

    @cached_property
    def offsets(self) -> Array:
        fleet, formation = self.scenario.fleet, self.scenario.formation
        if fleet is not None and fleet.offsets is not None:
            return fleet.offsets
        offsets = np.zeros((self.size, self.scenario.dimensions))
        if formation is not None:
            planar = slots(formation.shape, self.size, formation.spacing)
            offsets[:, :2] = planar[:, : self.scenario.dimensions]
        return offsets

    @cached_property
    def arcs(self) -> Arcs:
        """Every link that can carry a signal. With a radio range, that is every pair."""
        scenario, size = self.scenario, self.size
        settings = scenario.topology
        if scenario.edges is not None:
            return scenario.edges
        if settings.kind == "random":
            rng = Stream.TOPOLOGY.of(self.seed)
            arcs = topology.random_digraph(size, settings.degree or 3, rng)
            return arcs.both_ways() if scenario.channel.reciprocal else arcs
        if settings.kind == "ring":
            return topology.ring(size, settings.degree or 2)
        if settings.kind == "grid":
            return topology.grid(size, settings.columns)
        if settings.kind in ("complete", "range"):
            return topology.complete(size)
        shapes = {
            "directed_ring": topology.directed_ring,
            "line": topology.line,
            "star": topology.star,
        }
        return shapes[settings.kind](size)

    @cached_property
    def propagation(self) -> Propagation:
        settings, network = self.scenario.channel, self.scenario.topology
        radio_range = None
        if network.kind == "range":
            radio_range = network.range or 1.2 * topology.connecting_range(self.starts)
        return Propagation(
            fading=self._fading(),
            time_varying=settings.time_varying and settings.fading != "ideal",
            correlation=settings.correlation,
            reciprocal=settings.reciprocal,
            outage=settings.outage,
            half_duplex=settings.half_duplex,
            noise_std=settings.noise_std,
            path_loss_exponent=settings.path_loss_exponent,
            reference_distance=settings.reference_distance,
            radio_range=radio_range,
            trace=self._trace(),
        )

    def new_channel(self) -> Channel:
        return Channel(self.arcs, self.propagation, self.seed)

    @cached_property
    def rule(self) -> Rule:
        return find_rule(self.scenario.protocol.kind)

    @cached_property
    def steps(self) -> Array:
        """Each robot's σ, or what takes its place in the scenario's rule."""
        protocol, fleet = self.scenario.protocol, self.scenario.fleet
        if protocol.kind == "naive":
            return 1 / (self.arcs.sum_per_receiver() + 1)
        if protocol.kind == "tdma":
            return np.full(self.size, protocol.epsilon or 1.0)
        if protocol.kind == "laplacian":
            epsilon = protocol.epsilon or 0.5 / self.new_channel().strongest_reception()
            return np.full(self.size, epsilon)
        if fleet is None:
            return np.full(self.size, protocol.sigma)
        return np.where(np.isnan(fleet.sigmas), protocol.sigma, fleet.sigmas)

    @cached_property
    def vehicle(self) -> Vehicle:
        motion, tolerance = self.scenario.motion, self.scenario.tolerance
        return Vehicle(
            holonomic=(motion.drive if motion.is_external else motion.model) == "holonomic",
            radius=motion.radius,
            margin=motion.margin,
            max_speed=motion.max_speed,
            max_turn_rate=motion.max_turn_rate,
            # A setpoint is a small share of the disagreement, so this must be far below tolerance.
            arrival=min(5e-4, (tolerance or 1.0) / 200),
            crowding=self.scenario.gathers,
            arena=motion.arena,
        )

    @cached_property
    def fingerprint(self) -> int:
        """A checksum of what a robot and the channel must agree on, the same on every host."""
        scenario = self.scenario
        task = (self.names, scenario.protocol.kind, scenario.protocol.decay, scenario.motion.model)
        offsets = np.round(self.offsets * 1e6).astype("<i8")
        return zlib.crc32(repr(task).encode() + offsets.tobytes())

    def _fading(self) -> fading.Fading:
        settings = self.scenario.channel
        if settings.fading == "uniform":
            return fading.Uniform(settings.low, settings.high)
        if settings.fading in ("rayleigh", "nakagami"):
            return fading.Nakagami(
                1 if settings.fading == "rayleigh" else settings.m, settings.power
            )
        if settings.fading == "rician":
            return fading.Rician(settings.k_factor, settings.power)
        if settings.fading in ("ideal", "trace"):
            return fading.IDEAL
        return find_fading(settings.fading)

    def _trace(self) -> Array | None:
        trace = self.scenario.trace
        if trace is None:
            return None
        columns = self.arcs.find(trace.senders, trace.receivers)
        for row in np.flatnonzero(columns < 0):
            sender, receiver = self.names[trace.senders[row]], self.names[trace.receivers[row]]
            raise InputError(
                f"channel.file has a gain from '{sender}' to '{receiver}', which the topology "
                "does not link; leave `topology` out to take every link of the trace"
            )
        gains = np.zeros((trace.length, len(self.arcs)))
        gains[trace.rounds, columns] = trace.gains
        return gains

    def _clear_starts(self, rng: np.random.Generator) -> Array:
        """Random starts that keep their distance."""
        motion = self.scenario.motion
        side = self.scenario.start_size or max(math.tau, 2 * motion.pitch * math.sqrt(self.size))
        low, high = np.zeros(2), np.full(2, side)
        if motion.arena is not None:
            inset = motion.radius + motion.margin
            low, high = np.add(motion.arena[:2], inset), np.subtract(motion.arena[2:], inset)
            if self.scenario.start_size:
                middle = (low + high) / 2
                low, high = np.maximum(low, middle - side / 2), np.minimum(high, middle + side / 2)
        starts = np.empty((0, 2))
        for _ in range(100 * self.size):
            spot = rng.uniform(low, high)
            if (np.linalg.norm(starts - spot, axis=1) > motion.pitch).all():
                starts = np.vstack([starts, spot])
            if len(starts) == self.size:
                return starts
        raise InputError(
            f"{self.size} robots of radius {motion.radius:g} find no room to start; "
            "enlarge start_size or motion.arena"
        )
