"""A record's outcome against its states, by other code than the judge's."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from consensus_ros.model.arrays import Array, Mask, known, spread
from consensus_ros.model.hull import distance_from_hull
from consensus_ros.model.topology import connecting_range, reached_from, strong_components
from consensus_ros.motion.kinematics import as_points
from consensus_ros.motion.sensing import nearest_neighbours
from consensus_ros.protocol.events import Outcome, Snapshot
from consensus_ros.runs.record import Record
from consensus_ros.runs.verification.findings import Mismatch
from consensus_ros.scenario.network import radio_range
from consensus_ros.scenario.swarm import Swarm

_SMALLEST_REACH = 10.0


def check_outcome(
    record: Record, swarm: Swarm, last: Snapshot, largest_refused: float | None
) -> None:
    """`largest_refused` is the model's result for a robot that has no last setpoint, if known."""
    scenario, outcome, present = swarm.scenario, record.outcome, known(last.positions)
    centres, tolerance = last.centres[present], scenario.goal_tolerance
    error = _disagreement(record, last.centres, present)
    ran_out, simulated = last.round == scenario.rounds, record.source == "simulate"

    def require(holds: object, otherwise: str) -> None:
        if not holds:
            raise Mismatch(f"the outcome is recorded as '{outcome.value}', but {otherwise}")

    require(last.round <= scenario.rounds, f"the scenario has only {scenario.rounds} rounds")
    if outcome in (Outcome.INTERRUPTED, Outcome.FAILED):
        return
    require(
        last.round == record.promised_rounds, f"after {record.promised_rounds} rounds it goes on"
    )
    if record.only_robot is not None:
        require(outcome in (Outcome.COMPLETED, Outcome.PARTIAL), "one radio cannot know that")
        require(ran_out or outcome == Outcome.PARTIAL, "not all rounds ran")
        return
    absent = {name for name, here in zip(record.names, present, strict=True) if not here}
    require(record.absent is None or absent <= set(record.absent), "it names too few as absent")
    is_whole = len(centres) >= scenario.quorum and _is_connected(record, swarm, last, present)
    if outcome.is_success:
        require(is_whole, f"{len(centres)} of {len(present)} robots are left, too few or split")
        require((_smallest_gap(record) or 0) >= 0, "two robots overlapped")
    agreed = tolerance is not None and error <= tolerance
    # With noise, the judge asks for a little less than the tolerance.
    surely_agreed = (
        agreed and not (record.drives and scenario.motion.pose_noise) and record.follows.all()
    )
    how_far = f"the last spread is {error:.3g} and the tolerance is {tolerance or 'not set'}"
    truth = (
        _true_error(record, last, present) if simulated and scenario.vehicle.misreports else None
    )
    touching = 1.5 * (2 * record.radius + scenario.vehicle.course_gap)
    if outcome.is_success and outcome != Outcome.COMPLETED:
        require(
            (outcome == Outcome.ARRIVED) == bool(len(record.waypoints)), "the route says otherwise"
        )
    if outcome == Outcome.ARRIVED:
        to_go = np.linalg.norm(
            last.centres[~record.follows & present] - record.waypoints[-1], axis=1
        )
        require(to_go.max() <= (tolerance or 0), "the leader is not at the end of its route")
        require(agreed or (scenario.gathers and connecting_range(centres) <= touching), how_far)
    elif outcome == Outcome.CONVERGED:
        require(agreed, how_far)
        require((truth or 0) <= (tolerance or 0), "the true poses do not meet the tolerance")
    elif outcome == Outcome.COMPLETED:
        require(scenario.tolerance is None, "the scenario has a tolerance")
        require(ran_out, f"only {last.round} of {scenario.rounds} rounds ran")
    elif outcome == Outcome.GATHERED:
        require(scenario.gathers, "these robots do not gather")
        require(connecting_range(centres) <= touching, "the robots do not stand together")
    elif outcome == Outcome.MISSED and not (agreed and scenario.vehicle.misreports):
        require(tolerance is not None and not surely_agreed, how_far)
        require(ran_out, f"only {last.round} of {scenario.rounds} rounds ran")
    elif outcome == Outcome.STUCK:
        require(record.drives and not surely_agreed, how_far)
    elif outcome == Outcome.COLLIDED:
        require((_smallest_gap(record) or 0) < 0, "no two robots overlapped")
    elif outcome == Outcome.DIVERGED and largest_refused is not None:
        require(largest_refused > _SMALLEST_REACH, "no robot's last result was out of reach")
    elif outcome == Outcome.PARTIAL and simulated:
        # On ROS, robots may also fall silent after the last recorded round.
        require(not is_whole or (record.drives and absent), "the swarm is whole")


def _disagreement(record: Record, centres: Array, present: Mask) -> float:
    leaders = centres[~record.follows & present]
    if (~record.follows).sum() > 1 and len(leaders):
        return distance_from_hull(centres[present], leaders)
    return spread(centres[present]) if present.any() else np.nan


def _is_connected(record: Record, swarm: Swarm, last: Snapshot, present: Mask) -> bool:
    senders, receivers = record.arcs.senders, record.arcs.receivers
    if present.all() and swarm.scenario.topology.kind != "range":
        return True
    linked = present[senders] & present[receivers]
    if swarm.scenario.topology.kind == "range":
        lengths = np.linalg.norm(last.positions[senders] - last.positions[receivers], axis=1)
        linked &= lengths <= radio_range(swarm.scenario, swarm.starts)
    if not record.follows.all():
        leaders = np.flatnonzero(~record.follows & present).tolist()
        return bool(
            reached_from(len(present), senders[linked], receivers[linked], leaders)[present].all()
        )
    labels = strong_components(len(present), senders[linked], receivers[linked])
    return len(np.unique(labels[present])) == 1


def _simulated_paths(record: Record) -> Iterator[Array]:
    """Blocks of the true positions of a simulation, shaped (steps, robots, 2)."""
    return (rows[:, 2:4].reshape(-1, len(record.names), 2) for rows in record.poses())


def _smallest_gap(record: Record) -> float | None:
    """Poses that came over ROS are not of one moment, so there the recorded figure must do."""
    if record.source != "simulate":
        return record.smallest_gap
    gaps = []
    for points in map(as_points, _simulated_paths(record)):
        offsets = points.ravel()[nearest_neighbours(points)] - points.reshape(-1, 1)
        gaps.append(float(abs(offsets).min()) - 2 * record.radius)
        gaps.append(float(record.obstacles.gaps(points, record.radius).min()))
    return min(gaps, default=None)


def _true_error(record: Record, last: Snapshot, present: Mask) -> float | None:
    ends = deque(_simulated_paths(record), maxlen=1)
    return _disagreement(record, ends[0][-1] - last.offsets, present) if ends else None
