"""A simulated scanner. It casts one ray after another while its robot moves, as real ones do."""

from collections.abc import Callable

import numpy as np

from consensus_ros.model.arrays import Array
from consensus_ros.model.batching import Batched, along
from consensus_ros.motion.chassis import ScannerModel
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.world.plane import Points, unit, wrap

Cast = Callable[[Points, Points], Array]
"""From the scanners' positions, and a row of directions for each, to the ranges."""


class TurningScanner(Batched):
    per_trial = along(0, "_ranges", "_yaws")

    def __init__(self, model: ScannerModel, starts: Pose) -> None:
        """At time zero it has been turning for a while."""
        self._model, self._mount = model, Pose.of(model.mount)
        self._angles = np.linspace(0, 2 * np.pi, model.rays, endpoint=False, dtype=np.float64)
        self._ranges = np.zeros((len(starts.yaw), model.rays))
        self._ray_time, self._next_ray = model.period / model.rays, 1 - model.rays
        self._time, self._yaws = -model.period, starts.then(self._mount).yaw

    def turn_until(self, time: float, poses: Pose, cast: Cast) -> tuple[float, Scan] | None:
        """The robots have just reached `poses`. Returns the stamp and scan, if one is finished."""
        model, (origins, yaws), finished = self._model, poses.then(self._mount), None
        end = int(time / self._ray_time + 1e-6) + 1
        while self._next_ray < end:
            first = (self._next_ray - 1) % model.rays
            rays = np.arange(first, min(first + end - self._next_ray, model.rays))
            times = (self._next_ray + rays - first) * self._ray_time
            # Within a step, the robot's turn moves a ray far more than its travel does.
            to_come = (time - times) / (time - self._time)
            headings = yaws[:, None] - wrap(yaws - self._yaws)[:, None] * to_come
            self._ranges[:, rays] = cast(origins, unit(headings + self._angles[rays]))
            self._next_ray += len(rays)
            if rays[-1] == model.rays - 1:
                finished = self._finish(times[-1])
        self._time, self._yaws = time, yaws
        return finished

    def _finish(self, time: float) -> tuple[float, Scan]:
        """What is too near reads as zero, as on the real scanners."""
        model, duration = self._model, self._model.period - self._ray_time
        ranges = np.where(self._ranges > model.range_max, np.inf, self._ranges)
        ranges[ranges < model.range_min] = 0
        return time - duration, Scan(
            ranges, self._angles, model.range_min, model.range_max, duration
        )
