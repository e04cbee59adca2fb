"""Where a scanner sits on its robot, from scans of one room that were taken at known poses."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import cKDTree

from consensus_ros.model.arrays import Array
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.world.plane import Points, as_rows, unit, wrap

_FEWEST_RETURNS, _MOST_RETURNS = 20, 400
_WORST_MISMATCH = 0.1
"""Metres. A return that has no partner, as something has hidden that, counts only so much."""
_FITS = 0.05
"""Metres of mean mismatch, above which something has moved, or the poses are useless."""
_CLEARLY_BETTER = 0.65
_SCALES, _TURNS = np.arange(0.6, 1.6, 0.02), np.radians(np.arange(0, 360, 10))


class ScanMount(NamedTuple):
    pose: tuple[float, float, float]
    is_mirrored: bool
    """Whether the angles run the other way than those of the scans as they were given."""


def find_mount(
    scans: Sequence[tuple[Pose, Scan]], declared: Sequence[float], radius: float
) -> ScanMount | None:
    """The `declared` mount unless another fits clearly better; None if the scans do not tell.

    The robot turned between the first two scans. Its poses may count turns and travel wrongly.
    """
    clouds = [(pose.seen_from(scans[0][0]), _returns(scan, radius)) for pose, scan in scans]
    if min(len(points) for _, points in clouds) < _FEWEST_RETURNS:
        return None
    x, y, declared_yaw = declared

    def fit(is_mirrored: bool) -> tuple[float, bool, list[float]]:
        # The turn shows its own scale whichever way the scanner looks, so that comes first.
        turns = (np.array([x, y, declared_yaw, scale, 1]) for scale in _SCALES)
        scale = min(turns, key=lambda guess: _mismatch(guess, clouds[:2], is_mirrored))[3]
        guesses = (np.array([x, y, declared_yaw + turn, scale, 1]) for turn in _TURNS)
        start = min(guesses, key=lambda guess: _mismatch(guess, clouds, is_mirrored))
        mismatch, numbers = _refined(lambda guess: _mismatch(guess, clouds, is_mirrored), start)
        return mismatch, is_mirrored, numbers

    upright, mirrored = fit(False), fit(True)
    best, is_mirrored, found = min(upright, mirrored)
    if best > _FITS:
        return None
    as_declared, _ = _refined(
        lambda scales: _mismatch(np.r_[declared, scales], clouds, False), np.r_[upright[2][3], 1]
    )
    if best > _CLEARLY_BETTER * as_declared:
        return ScanMount((x, y, declared_yaw), is_mirrored=False)
    return ScanMount((found[0], found[1], float(wrap(np.array(found[2])))), is_mirrored)


def _mismatch(guess: Array, clouds: Sequence[tuple[Pose, Points]], is_mirrored: bool) -> float:
    """`guess` is the mount, and the factors from the poses' turns and travel to the true ones."""
    placed, (turn_scale, travel_scale) = [], guess[3:].clip(_SCALES[0], _SCALES[-1])
    for (position, yaw), points in clouds:
        # All travel comes after the turn, so it turns with that.
        true_yaw = turn_scale * wrap(yaw)
        true = Pose(travel_scale * position * unit(true_yaw - yaw), true_yaw)
        origin, facing = true.then(Pose.of(guess[:3]))
        placed.append(as_rows(origin + unit(facing) * (points.conj() if is_mirrored else points)))
    pairs = zip(placed, [*placed[1:], placed[0]], strict=True)
    distances = [cKDTree(one).query(other)[0] for one, other in pairs]
    return float(np.concatenate(distances).clip(max=_WORST_MISMATCH).mean())


def _refined(mismatch: Callable[[Array], float], start: Array) -> tuple[float, list[float]]:
    simplex = start + np.vstack([np.zeros(len(start)), 0.05 * np.eye(len(start))])
    fit = minimize(
        mismatch, start, (), "Nelder-Mead", tol=1e-3, options={"initial_simplex": simplex}
    )
    return fit.fun, fit.x.tolist()


def _returns(scan: Scan, radius: float) -> Points:
    """In the scanner's frame, without those that may be the robot itself."""
    points = scan.points(Pose.of([0, 0, 0]), np.inf)[0]
    points = points[np.abs(points) > 1.5 * radius]
    return points[:: len(points) // _MOST_RETURNS + 1]
