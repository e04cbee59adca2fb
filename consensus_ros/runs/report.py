"""The report: one HTML file that works offline, with pictures beside it."""

import html
import json
from pathlib import Path
from string import Template

import numpy as np

from consensus_ros.display import robot_colour
from consensus_ros.errors import InputError
from consensus_ros.model.arrays import Array
from consensus_ros.runs import figures
from consensus_ros.runs.frames import SCENARIO_FILE
from consensus_ros.runs.overview import Overview
from consensus_ros.runs.record import Record
from consensus_ros.runs.summary import summarise
from consensus_ros.runs.verification.verify import Verification

_PAGE = Path(__file__).with_name("page")
_LONGEST_SCENARIO = 100_000
_GRID = 20_000
"""Positions are sent as whole numbers on a grid this wide, which is finer than any screen."""


def write_report(
    record: Record, overview: Overview, verification: Verification, rate: float | None
) -> Path:
    if not overview.scenes:
        raise InputError(f"{record.folder}: the run ended before its first round; run it again")
    figures.save_trajectory(record, overview, record.folder / "trajectory.png")
    figures.save_disagreement(overview, rate, record.folder / "disagreement.png")
    figures.save_animation(record, overview, record.folder / "run.gif")
    facts = summarise(record, overview, verification)
    where = "on ROS" if record.source == "ros" else "without ROS"
    facts["run"] = f"{len(record.names)} robots, {record.rule}, seed {record.seed}, {where}"
    data = json.dumps(_data(record, overview, rate), separators=(",", ":"), allow_nan=False)
    page = Template(_asset("report.html")).substitute(
        title=html.escape(record.folder.resolve().name),
        status="good" if record.outcome.is_success and verification.ok else "bad",
        facts="".join(
            f"<dt>{name}</dt><dd>{html.escape(text)}</dd>" for name, text in facts.items()
        ),
        view=_view_note(record, overview),
        prediction="This run has no predicted rate."
        if rate is None
        else f"Dashed: the predicted rate, {rate:.4f} per round.",
        absences=_absences(record, overview),
        scenario=html.escape(_scenario_text(record)),
        data=data.replace("<", "\\u003c"),
        style=_asset("report.css"),
        script=_asset("report.js"),
    )
    path = record.folder / "report.html"
    path.write_text(page, encoding="utf-8", errors="replace")
    return path


def _asset(name: str) -> str:
    return (_PAGE / name).read_text(encoding="utf-8")


def _scenario_text(record: Record) -> str:
    path = record.folder / SCENARIO_FILE
    text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else "(missing)"
    if len(text) > _LONGEST_SCENARIO:
        return text[:_LONGEST_SCENARIO] + "\n... (the rest is in scenario.yaml)"
    return text


def _view_note(record: Record, overview: Overview) -> str:
    notes = {1: "Each robot has a lane of its own. ", 2: "", 3: "Seen from above. "}[
        record.dimensions
    ]
    if len(overview.drawn) < len(record.names):
        notes += f"{len(overview.drawn)} of {len(record.names):,} robots are drawn. "
    if len(overview.scenes) <= overview.rounds:
        notes += f"{len(overview.scenes)} of the rounds are shown. "
    return notes


def _absences(record: Record, overview: Overview) -> str:
    if not overview.absences:
        return "<p>Every robot took part in every round.</p>"
    rows = "".join(
        f"<tr><td>{html.escape(record.names[robot])}</td><td>{first}</td><td>{last}</td></tr>"
        for robot, first, last in sorted(overview.absences, key=lambda absence: absence[1])
    )
    more = overview.absence_count - len(overview.absences)
    return (
        f"<table><tr><th>robot</th><th>first round missed</th><th>last</th></tr>{rows}</table>"
        + (f"<p>And {more:,} more absences.</p>" if more else "")
    )


def _data(record: Record, overview: Overview, rate: float | None) -> dict[str, object]:
    paths, hull = figures.planar_paths(overview), figures.initial_hull(record, overview)
    points = np.vstack([paths.reshape(-1, 2), hull])
    low, high = np.nanmin(points, axis=0) - record.radius, np.nanmax(points, axis=0) + record.radius
    unit = float((high - low).max() or 1) / _GRID

    def on_grid(points: Array) -> list[int]:
        """-1 stands for a robot that is absent."""
        return np.nan_to_num(np.round((points - low) / unit), nan=-1).astype(int).tolist()

    def marked(point: Array) -> list[int]:
        return on_grid(point[:2] if len(point) > 1 else np.array([point[0], (low + high)[1] / 2]))

    strongest = max(scene.links[:, 2].max(initial=1e-300) for scene in overview.scenes)
    return {
        "names": [record.names[robot] for robot in overview.drawn],
        "colours": [[round(255 * c) for c in robot_colour(r)] for r in overview.drawn.tolist()],
        "size": on_grid(high),
        "unit": unit,
        "radius": record.radius / unit,
        "hull": on_grid(hull),
        "average": marked(overview.average),
        "meeting": marked(overview.meeting_point),
        "scenes": [
            {
                "round": scene.round,
                "time": round(scene.time, 2) if record.drives else None,
                "robots": on_grid(path),
                "links": np.round(scene.links * [1, 1, 99 / strongest]).astype(int).tolist(),
            }
            for scene, path in zip(overview.scenes, paths, strict=True)
        ],
        "spreads": [(k, float(f"{value:.4g}")) for k, value in overview.spreads if value > 0],
        "predicted": [(k, float(f"{v:.4g}")) for k, v in figures.predicted_spreads(overview, rate)],
    }
