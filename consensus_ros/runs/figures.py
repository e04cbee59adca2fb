"""Pictures of a run. They are drawn on bare figures, so no window opens and pyplot is untouched."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from consensus_ros.display import robot_colour
from consensus_ros.model.arrays import Array
from consensus_ros.runs.overview import Overview
from consensus_ros.runs.record import Record

_MOST_LABELS = 12
_GIF_FRAMES = 50
_NO_DITHER: Any = 0
"""Pillow's name for this constant depends on its version."""


def new_figure(width: float, height: float, dpi: int = 120, **margins: float) -> Figure:
    """With `margins` as `subplots_adjust` takes them, or else with an automatic layout."""
    figure = Figure(figsize=(width, height), dpi=dpi, layout=None if margins else "constrained")
    if margins:
        figure.subplots_adjust(**margins)
    FigureCanvasAgg(figure)
    return figure


def planar_paths(overview: Overview) -> Array:
    """(scenes, robots, 2). One coordinate is drawn with a lane per robot, and three from above."""
    paths = np.array([scene.states for scene in overview.scenes])
    if paths.shape[2] > 1:
        return paths[:, :, :2]
    lanes = np.linspace(0, 0.6 * (np.nanmax(paths) - np.nanmin(paths)) or 1, paths.shape[1])
    return np.concatenate([paths, paths * 0 + lanes[:, None]], axis=2)


def initial_hull(record: Record, overview: Overview) -> Array:
    """The corners of the hull of the starts less offsets, inside which the paper's rule ends."""
    from scipy.spatial import ConvexHull, QhullError

    assert overview.first is not None
    if record.dimensions == 1:
        low, high, top = (
            overview.first.min(),
            overview.first.max(),
            np.nanmax(planar_paths(overview)[..., 1]),
        )
        return np.array([[low, 0], [high, 0], [high, top], [low, top]])
    points = overview.first[:, :2]
    try:
        return points[ConvexHull(points - points[0]).vertices]
    except QhullError:  # The starts lie on a line.
        return points[np.lexsort(points.T)[[0, -1]]]


def predicted_spreads(overview: Overview, rate: float | None) -> list[tuple[int, float]]:
    """The first spread shrunk by the predicted rate, for as long as that stays in the picture."""
    if rate is None:
        return []
    floor = min((value for _, value in overview.spreads if value > 0), default=1.0)
    line = [(k, overview.spreads[0][1] * min(rate, 1.0) ** k) for k, _ in overview.spreads]
    return [(k, value) for k, value in line if value >= floor]


def save_trajectory(record: Record, overview: Overview, path: Path) -> None:
    figure = new_figure(6.4, 5.6)
    stage = _MapView(figure.subplots(), record, overview)
    stage.show(len(overview.scenes) - 1, links=False)
    stage.axes.set_title(f"{record.outcome.value} after {overview.rounds} rounds")
    figure.savefig(path)


def save_disagreement(overview: Overview, rate: float | None, path: Path) -> None:
    figure = new_figure(6.4, 3.6)
    axes = figure.subplots()
    rounds, spreads = np.array(overview.spreads).T
    axes.plot(rounds, np.where(spreads > 0, spreads, np.nan), label="measured")
    if line := predicted_spreads(overview, rate):
        axes.plot(*np.array(line).T, "--", label=f"predicted rate {rate:.4f}")
    axes.set(xlabel="round", ylabel="spread", yscale="log" if (spreads > 0).any() else "linear")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path)


def save_animation(record: Record, overview: Overview, path: Path) -> None:
    from PIL import Image

    figure = new_figure(4.6, 4.2, dpi=90, left=0.1, right=0.97, bottom=0.14, top=0.92)
    stage = _MapView(figure.subplots(), record, overview)
    # Once the robots move by less than a pixel, further frames would show nothing new.
    remaining = np.nan_to_num(np.abs(stage.paths - stage.paths[-1])).max(axis=(1, 2))
    last = min(int(np.flatnonzero(remaining >= remaining.max() / 300)[-1]) + 1, len(remaining) - 1)
    rounds = np.array([scene.round for scene in overview.scenes])
    moments = np.linspace(0, rounds[last], _GIF_FRAMES)
    canvas = FigureCanvasAgg(figure)
    images = []
    for scene in np.unique(np.searchsorted(rounds, moments)).tolist():
        stage.show(scene, links=True)
        stage.axes.set_title(f"round {rounds[scene]}")
        canvas.draw()
        images.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    # One palette for all frames keeps the colours steady. Method 2, the octree, spares rare ones.
    palette = images[-1].quantize(128, method=2)
    images = [image.quantize(palette=palette, dither=_NO_DITHER) for image in images]
    durations = [max(100, 3000 // len(images))] * (len(images) - 1) + [1500]
    images[0].save(path, save_all=True, append_images=images[1:], duration=durations, loop=0)


class _MapView:
    """Axes with all that stands still drawn once, and the robots moved by `show`."""

    def __init__(self, axes: Axes, record: Record, overview: Overview) -> None:
        self.axes, self.paths, self._overview = axes, planar_paths(overview), overview
        colours = [robot_colour(robot) for robot in overview.drawn.tolist()]
        few = len(colours) <= _MOST_LABELS
        hull = "hull less offsets" if record.offsets.any() else "initial hull"
        axes.fill(*initial_hull(record, overview).T, color="0.94", ec="0.8", label=hull)
        self._links = LineCollection([], colors="0.5", alpha=0.35)
        self._trails = LineCollection([], colors=colours, linewidths=1.2 if few else 0.5)
        self._robots = PolyCollection([], facecolors=colours, zorder=3)
        for collection in (self._links, self._trails, self._robots):
            axes.add_collection(collection)
        x, y = self.paths[0].T
        axes.scatter(x, y, s=24 if few else 6, facecolors="none", edgecolors=colours)
        if few:
            for robot, start in zip(overview.drawn, self.paths[0], strict=True):
                name = record.names[robot]
                axes.annotate(name, start, (5, 5), textcoords="offset points", fontsize=8)
        self._mark_points(record)
        points = self.paths.reshape(-1, 2)
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        radius = record.radius or ((high - low).max() or 1) / (80 if few else 200)
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        self._disc = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        axes.update_datalim([low - radius, high + radius])
        axes.margins(0.1)
        axes.autoscale_view()
        axes.set_aspect("equal", adjustable="datalim")
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.07), ncol=3, fontsize=8, frameon=False
        )

    def _mark_points(self, record: Record) -> None:
        met = "formation centre" if record.offsets.any() else "meeting point"
        for point, label, marker, style in (
            (self._overview.average, "true average", "+", ":"),
            (self._overview.meeting_point, met, "x", "--"),
        ):
            if record.dimensions == 1:
                self.axes.axvline(point[0], color="k", linestyle=style, linewidth=1, label=label)
                self.axes.set_yticks([])
            else:
                self.axes.plot(*point[:2], "k" + marker, markersize=9, label=label, zorder=4)

    def show(self, scene: int, links: bool) -> None:
        here, arcs = self.paths[scene], self._overview.scenes[scene].links
        self._robots.set_verts(list(here[:, None] + self._disc))
        self._trails.set_segments(list(self.paths[: scene + 1].transpose(1, 0, 2)))
        if links:
            self._links.set_segments(list(here[arcs[:, :2].astype(int)]))
            self._links.set_linewidth(list(0.2 + 1.8 * arcs[:, 2] / arcs[:, 2].max(initial=1e-300)))
