"""The caliper ratio (after Gerber and Malhotra 2008): the jump at z = 1.96, against that of the twins."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import special

from trimfill.arrays import Floats
from trimfill.kernels.codes import BIN_WIDTH, BINS_IN_WINDOW, STEP
from trimfill.methods.findings import CALIPER_COUNTS
from trimfill.summaries.bootstrap import of_type, summed, unit_of, with_total
from trimfill.summaries.intervals import Interval
from trimfill.summaries.summary import TYPE, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Table, number, table

WINDOW = BIN_WIDTH * BINS_IN_WINDOW
# Twins spread more than the truth does, which tilts the ratio. Second twins show a part of that tilt: in
# simulations with no bias, the whole was up to about this many times that part. See docs/control.md.
_WHOLE_TILT = 2.25
_LISTS = ("z_counts", "twins_z_counts")


def tally(rows: Rows) -> Tallies:
    counts, kind = rows.read("caliper", [*CALIPER_COUNTS, *_LISTS]), rows.kind[:, 0]
    by_bin = np.stack([rows.grid(pc.list_flatten(pa.array(counts[name]))) for name in _LISTS], axis=1)
    beside = counts[list(CALIPER_COUNTS)].to_numpy()
    return {
        "caliper": summed(beside, ["column"], cluster=rows.clusters[:, 0], type=kind),
        "z": summed(by_bin, ["of_twins", "bin"], type=kind),
    }


def ratio_of(summary: Summary, counts: Tally) -> Interval:
    """From a tally by `cluster` and by `column`, a position in CALIPER_COUNTS. Other keys are added up.

    The summary lends the settings `bootstrap` and `seed`.
    """
    return ratio_in(with_total(summary, counts, {"column": len(CALIPER_COUNTS)}), counts)


def ratio_in(with_samples: Floats, counts: Tally) -> Interval:
    """From the totals of CALIPER_COUNTS and their bootstrap samples. `counts` tells how many clusters."""
    totals, samples, clusters = with_samples[0], with_samples[1:], len(np.unique(counts["cluster"]))
    if not totals[:4].all():
        return Interval(np.nan, np.nan, np.nan)
    observed, twins = np.log(totals[1:4:2] / totals[0:4:2])
    if min(len(samples), clusters) < 2:
        return Interval(np.exp(observed - twins), np.nan, np.nan)
    # A bootstrap of few reviews, or of small counts, can vary less than counts do by chance.
    variance = max(np.var(np.log(samples[:, :4] + 0.5) @ [-1, 1, 1, -1], ddof=1), np.sum(1 / totals[:4]))
    two_sided, one_sided = special.stdtrit(clusters - 1, [0.975, 0.95]) * np.sqrt(variance)
    tilt = _WHOLE_TILT * (twins - np.log(totals[5] / totals[4])) if totals[4:].all() else 0.0
    # Where the tilt is large, the truth can lie beyond only that end of the interval.
    down, up = np.maximum(two_sided, [one_sided + tilt, one_sided - tilt])
    return Interval(*np.exp(observed - twins + np.array([0, -down, up])))


def ratios_by_type(summary: Summary) -> dict[int | None, Interval]:
    counts = summary["caliper"]
    drawn = with_total(summary, counts, {"type": 2, "column": len(CALIPER_COUNTS)})
    return {kind: ratio_in(of_type(drawn, kind), counts.where(type=kind)) for kind in (0, 1, None)}


def tables(summary: Summary) -> list[Table]:
    rows, ratios = [], ratios_by_type(summary)
    for kind, name in [*summary.types, (None, "all")]:
        counts = summary["caliper"].where(type=kind)
        below, above, *of_twins = (counts.where(column=column).total for column in range(4))
        expected = (number(total / summary.settings["twins"], 1) for total in of_twins)
        rows.append([name, below, above, *expected, *(number(each, 2) for each in ratios[kind])])
    columns = {**TYPE, "below": "Just below", "above": "Just above"}
    columns |= {"below_expected": "Twins, below", "above_expected": "Twins, above"}
    columns |= {"ratio": "Caliper ratio", "ratio_low": "From", "ratio_high": "To"}
    note = (
        f"Studies with |z| from {STEP - WINDOW:g} to {STEP:g}, and from there to {STEP + WINDOW:g}. "
        "A row that recurs within a review counts once. The ratio is above over below, divided by the same "
        f"in the twins. Its 95% interval is from a bootstrap of {unit_of(summary)}, and is widened for the "
        "twins' own error. Suppression at P = 0.05 raises the ratio, and so does nudging results past it."
    )
    return [table("caliper", "The jump in the number of studies at P = 0.05", columns, rows, note)]


def observed_ratio(summary: Summary, outcome: str) -> Interval:
    """From the table `caliper`."""
    header, rows = summary.tables["caliper"].records()
    row, start = next(row for row in rows if row[0] == outcome), header.index("ratio")
    return Interval(*np.array(row[start : start + 3], float))
