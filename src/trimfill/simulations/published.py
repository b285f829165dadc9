"""Set simulated figures beside published ones, and measure the gap in Monte Carlo errors."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from trimfill.simulations.monte_carlo import Simulated, rate
from trimfill.tables.table import Cell, Table, number, table

FAR = 3.0
# The headings of `Comparison.cells`.
COLUMNS = {"value": "Here", "published": "Published", "z": "z"}
GAP_NOTE = (
    "± is the Monte Carlo standard error. z is the gap from the published figure, less its rounding, "
    "over the Monte Carlo error of both studies."
)


def published_rows(name: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(name).open(encoding="utf-8") as stream:
        return list(csv.DictReader(line for line in stream if not line.startswith("#")))


def published_cell(published: str | None) -> Cell:
    return Cell(published, {"": float(published)}) if published else Cell("", {})


@dataclass(frozen=True)
class Comparison:
    """Our figure, and the paper's as it is printed, if it has one."""

    here: Simulated
    published: str | None
    published_replications: int
    # The SD that each study has from parameters that it draws once and keeps for all replications.
    draw_sd: float = 0.0

    @property
    def z(self) -> float | None:
        if not self.published:
            return None
        here, value = self.here, float(self.published)
        # A published rate implies its own error. Any other figure is taken to vary as ours does.
        if here.out_of:
            their_error = rate(value / here.out_of, self.published_replications, here.out_of).error
        else:
            their_error = here.error * math.sqrt(here.replications / self.published_replications)
        rounding = 0.5 * 10.0 ** -len(self.published.partition(".")[2])
        beyond_rounding = max(abs(here.value - value) - rounding, 0.0)
        error = math.hypot(here.error, their_error, self.draw_sd, self.draw_sd)
        return math.copysign(beyond_rounding / max(error, 1e-12), here.value - value)

    def cells(self, decimals: int) -> list[Cell]:
        return [self.here.cell(decimals), published_cell(self.published), number(self.z, 1)]


def agreement(compared: Sequence[tuple[str, str, Comparison]], note: str = GAP_NOTE) -> list[Table]:
    """From each figure's table, description and comparison: how many agree, and those that do not."""
    gaps = [(name, what, each, each.z) for name, what, each in compared if each.z is not None]
    counts = []
    for group in dict.fromkeys(name for name, *_ in gaps):
        own = [abs(z) for name, _, _, z in gaps if name == group]
        counts.append([group, len(own), sum(z <= 2 for z in own), sum(z > FAR for z in own)])
    far = [[name, what, *each.cells(3)] for name, what, each, z in gaps if abs(z) > FAR]
    of_counts = {"table": "Table", "compared": "Compared", "within_2": "|z| ≤ 2", "beyond_3": "|z| > 3"}
    far_title = "Figures more than three standard errors from the published ones"
    return [
        table("agreement", "Agreement with the published figures", of_counts, counts, note),
        table("disagreements", far_title, {"table": "Table", "figure": "Figure"} | COLUMNS, far, note),
    ]
