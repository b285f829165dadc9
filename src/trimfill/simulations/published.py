"""Set simulated figures beside published ones, and measure the gap in Monte Carlo errors."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from trimfill.tables.table import Cell, Table, number, table, with_error

MARK = "Simulated data. "
FAR = 3.0
GAP_NOTE = (
    "± is the Monte Carlo standard error. z is the gap from the published figure, less its rounding, "
    "over the "
    "Monte Carlo error of both studies."
)


def published_rows(name: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(name).open(encoding="utf-8") as stream:
        return list(csv.DictReader(line for line in stream if not line.startswith("#")))


@dataclass(frozen=True)
class Estimate:
    """A mean over replications. `spread` is the standard deviation of one replication's share in it."""

    value: float
    spread: float
    replications: int
    published: str | None
    published_replications: int
    # The same for the paper's study, where its figure implies one.
    published_spread: float | None = None
    # The SD that each study has from parameters that it draws once and keeps for all replications.
    draw_sd: float = 0.0

    @property
    def error(self) -> float:
        return self.spread / math.sqrt(self.replications)

    @property
    def z(self) -> float | None:
        if self.published is None:
            return None
        gap = self.value - float(self.published)
        beyond_rounding = max(abs(gap) - 0.5 * 10.0 ** -len(self.published.partition(".")[2]), 0.0)
        theirs = self.spread if self.published_spread is None else self.published_spread
        error = math.hypot(
            self.error, theirs / math.sqrt(self.published_replications), self.draw_sd, self.draw_sd
        )
        return math.copysign(beyond_rounding / max(error, 1e-12), gap)

    def cells(self, decimals: int) -> list[Cell]:
        paper = Cell("", {}) if self.published is None else Cell(self.published, {"": float(self.published)})
        return [with_error(self.value, self.error, decimals), paper, number(self.z, 1)]


def rate(share: float, replications: int, published: str | None, theirs: int, scale: float = 100) -> Estimate:
    """A share of replications, as a percentage unless `scale` is 1."""

    def spread(part: float) -> float:
        return scale * math.sqrt(part * (1 - part))

    published_spread = None if published is None else spread(float(published) / scale)
    return Estimate(scale * share, spread(share), replications, published, theirs, published_spread)


def agreement(compared: Sequence[tuple[str, str, Estimate]], note: str = GAP_NOTE) -> list[Table]:
    """From each figure's table, description and estimate: how many agree, and those that do not."""
    gaps = [(name, what, each, each.z) for name, what, each in compared if each.z is not None]
    counts = []
    for group in dict.fromkeys(name for name, *_ in gaps):
        own = [abs(z) for name, _, _, z in gaps if name == group]
        counts.append([group, len(own), sum(z <= 2 for z in own), sum(z > FAR for z in own)])
    far = [[name, what, *each.cells(3)] for name, what, each, z in gaps if abs(z) > FAR]
    return [
        table(
            "agreement",
            "Agreement with the published figures",
            {"table": "Table", "compared": "Compared", "within_2": "|z| ≤ 2", "beyond_3": "|z| > 3"},
            counts,
            note,
        ),
        table(
            "disagreements",
            "Figures more than three standard errors from the published ones",
            {"table": "Table", "figure": "Figure", "value": "Here", "published": "Published", "z": "z"},
            far,
            note,
        ),
    ]
