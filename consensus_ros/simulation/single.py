"""One run without ROS, as a stream of events."""

from collections.abc import Iterator

from consensus_ros.protocol.events import Event, Snapshot, Transmission
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.bodies import new_bodies
from consensus_ros.simulation.lockstep import Lockstep


def simulate_events(swarm: Swarm) -> Iterator[Event]:
    bodies = new_bodies([swarm], is_recorded=True)
    run, rate_hz = Lockstep([swarm], bodies), swarm.scenario.rate_hz
    origin, shapes = run.trials[0].frame.origin, run.agent.schedules[0]
    while True:
        yield from bodies.take_poses()
        time = run.round / rate_hz if rate_hz else 0.0
        states, setpoints = run.states[:, 0].T, run.setpoints[:, 0].T
        offsets = shapes.at(run.round)
        yield Snapshot(run.round, time, origin, states, setpoints, offsets, swarm.scenario.turns)
        if endings := run.endings():
            break
        heard = run.play_round()
        yield Transmission.of(run.round - 1, heard, run.medium)
    yield from bodies.take_poses()
    yield endings[0]
