"""Where a scanner sits on its robot, from scans of one room that were taken at known poses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import cKDTree

from consensus_ros.model.arrays import Array
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.world.plane import Points, as_rows, wrap

_FEWEST_RETURNS, _MOST_RETURNS = 20, 400
_WORST_MISMATCH = 0.1
"""Metres. A return that has no partner, as something has hidden that, counts only so much."""
_CLEARLY_BETTER = 0.65


class ScanMount(NamedTuple):
    pose: tuple[float, float, float]
    is_mirrored: bool
    """Whether the angles run the other way than those of the scans as they were given."""


def find_mount(
    scans: Sequence[tuple[Pose, Scan]], declared: Sequence[float], radius: float
) -> ScanMount | None:
    """The `declared` mount unless another fits clearly better; None if too little is in view."""
    clouds = [(pose, _returns(scan, radius)) for pose, scan in scans]
    if min(len(points) for _, points in clouds) < _FEWEST_RETURNS:
        return None

    def mismatch(mount: Array | Sequence[float], is_mirrored: bool) -> float:
        placed = []
        for pose, points in clouds:
            position, yaw = pose.then(Pose.of(mount))
            points = points.conj() if is_mirrored else points
            placed.append(as_rows(position + np.exp(1j * yaw) * points))
        pairs = zip(placed, [*placed[1:], placed[0]], strict=True)
        distances = [cKDTree(one).query(other)[0] for one, other in pairs]
        return float(np.concatenate(distances).clip(max=_WORST_MISMATCH).mean())

    x, y, declared_yaw = declared
    yaws = declared_yaw + np.radians(np.arange(0, 360, 10))
    guesses = [(np.array([x, y, yaw]), mirrored) for yaw in yaws for mirrored in (False, True)]
    fits = []
    for start, is_mirrored in sorted(guesses, key=lambda guess: mismatch(*guess))[:3]:
        options = {"initial_simplex": start + np.vstack([np.zeros(3), 0.05 * np.eye(3)])}
        fit = minimize(mismatch, start, (is_mirrored,), "Nelder-Mead", tol=1e-3, options=options)
        fits.append((fit.fun, is_mirrored, fit.x.tolist()))
    best, is_mirrored, found = min(fits)
    if best > _CLEARLY_BETTER * mismatch(declared, False):
        return ScanMount((x, y, declared_yaw), is_mirrored=False)
    return ScanMount((found[0], found[1], float(wrap(np.array(found[2])))), is_mirrored)


def _returns(scan: Scan, radius: float) -> Points:
    """In the scanner's frame, without those that may be the robot itself."""
    points = scan.points(Pose.of([0, 0, 0]), np.inf)[0]
    points = points[np.abs(points) > 1.5 * radius]
    return points[:: len(points) // _MOST_RETURNS + 1]
