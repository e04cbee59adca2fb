"""The paper again: its figures, and a verdict on each of its claims."""

import csv
import dataclasses
from pathlib import Path

from consensus_ros.runs.recorder import require_empty
from consensus_ros.studies.claims import Claim, check_claims
from consensus_ros.studies.experiments import draw_experiments

TRIALS = 2000


def reproduce_paper(folder: Path) -> list[Claim]:
    require_empty(folder)
    folder.mkdir(parents=True, exist_ok=True)
    draw_experiments(folder, seed=1)
    claims = list(check_claims(range(TRIALS)))
    with (folder / "claims.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(field.name for field in dataclasses.fields(Claim))
        writer.writerows(map(dataclasses.astuple, claims))
    return claims
