"""One run without ROS, as a stream of events."""

from collections.abc import Iterator

from consensus_ros.protocol.events import Event, Snapshot, Transmission
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.simulation.lockstep import Lockstep


def simulate_events(swarm: Swarm) -> Iterator[Event]:
    run, rate_hz = Lockstep([swarm], log_poses=True), swarm.scenario.rate_hz
    vehicles, trial = run.vehicles, run.trials[0]
    while True:
        if vehicles:
            yield from vehicles.take_poses()
        time = run.round / rate_hz if rate_hz else 0.0
        states, setpoints = run.states[:, 0].T, run.setpoints[:, 0].T
        yield Snapshot(
            run.round, time, trial.frame.origin, states, setpoints, trial.shapes.at(run.round)
        )
        if endings := run.endings():
            break
        heard = run.play_round()
        yield Transmission.of(run.round - 1, heard, run.medium)
    if vehicles:
        yield from vehicles.take_poses()
    yield endings[0]
