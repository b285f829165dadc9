"""The control: how much more often each finding occurs than in twins with no publication bias."""

from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Ints
from trimfill.kernels import codes
from trimfill.methods.findings import EFFECT_CELLS, FINDINGS, HETEROGENEITY_CELLS, TWINS
from trimfill.summaries.bootstrap import of_type, over_reviews, percent_limits, summed, unit_of
from trimfill.summaries.significance import CELLS, TABLE_3, judged, table_3_rows
from trimfill.summaries.summary import ESTIMATOR, TYPE, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table, number, table

HEADLINES = {
    "imputes": "Studies are imputed",
    "shrinks": "The effect moves towards zero",
    "loses_significance": "The effect loses significance",
    "becomes_significant": "The effect becomes significant",
    "becomes_heterogeneous": "Heterogeneity becomes significant",
}
REDRAWN = TWINS.index("redrawn")
# The bootstrap's tally keeps the number of twins as one more finding.
EVERY_TWIN = len(HEADLINES)
_BY_CLUSTER = {"type": 2, "estimator": 3, "twin": len(TWINS), "finding": EVERY_TWIN + 1}


def tally(rows: Rows) -> Tallies:
    judge, fits, converged = judged(rows)
    observed = np.moveaxis(judge.findings(fits, converged), 0, -1)
    controls = rows.read("controls", [*FINDINGS, "k0_counts", "iteration_counts"])
    expected = controls[list(FINDINGS)].to_numpy().reshape(len(observed), 3, len(TWINS), len(FINDINGS))

    twins, headlines = rows.settings["twins"], [FINDINGS.index(name) for name in HEADLINES]
    excess = np.full((*expected.shape[:-1], EVERY_TWIN + 1), twins)
    excess[..., :EVERY_TWIN] = twins * observed[:, :, None, headlines] - expected[..., headlines]
    redrawn, kind = controls[REDRAWN :: len(TWINS)], rows.kind[:, 0]
    return {
        "observed": summed(observed, ["estimator", "finding"], type=kind),
        "expected": summed(expected, ["estimator", "twin", "finding"], type=kind),
        "excess": summed(excess, ["estimator", "twin", "finding"], cluster=rows.clusters[:, 0], type=kind),
        "twins_k0": _histogram(redrawn["k0_counts"], kind, "k0", first=0),
        "twins_iterations": _histogram(redrawn["iteration_counts"], kind, "iterations", first=1),
    }


def _histogram(lists: pd.Series, kind: Ints, key: str, first: int) -> Tally:
    """From a list of counts for each meta-analysis and estimator."""
    lengths, counts = (each(pa.array(lists)).to_numpy() for each in (pc.list_value_length, pc.list_flatten))
    row = np.repeat(np.arange(len(lists)), lengths)
    value = first + np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row]
    return Tally.of(counts, type=kind[row // 3], estimator=row % 3, **{key: value})


def tables(summary: Summary) -> list[Table]:
    return [controls(summary), significance_expected(summary)]


def _percent(
    summary: Summary, kind: int | None, estimator: int, finding: str, twin: int | None = None
) -> float:
    """The share with a finding: among the meta-analyses, or among one kind of their twins."""
    keys, analyses = {"type": kind, "estimator": estimator}, summary.flow.of_type(kind)
    if twin is None:
        return 100 * summary["observed"].where(**keys, finding=FINDINGS.index(finding)).total / analyses
    found = summary["expected"].where(**keys, twin=twin, finding=FINDINGS.index(finding)).total
    return float(100 * found / (analyses * summary.settings["twins"]))


def controls(summary: Summary) -> Table:
    samples, rows = over_reviews(summary, summary["excess"], _BY_CLUSTER), []
    for kind, name in summary.types_and_all:
        own = of_type(samples, kind)
        limits = percent_limits(own, own[:, 0, 0, EVERY_TWIN])
        for estimator, twin, (index, finding) in product(range(3), range(len(TWINS)), enumerate(HEADLINES)):
            observed, expected = (_percent(summary, kind, estimator, finding, each) for each in (None, twin))
            shares = [number(share, 1, "%") for share in (observed, expected)]
            points = [number(each, 1) for each in (observed - expected, *limits[:, estimator, twin, index])]
            words = Cell(HEADLINES[finding], {"": finding})
            rows.append([name, codes.ESTIMATORS[estimator], TWINS[twin], words, *shares, *points])
    columns = {**TYPE, **ESTIMATOR, "twin": "Twin", "finding": "Finding"}
    columns |= {"observed_percent": "Observed", "expected_percent": "Expected"}
    columns |= {"excess_percent": "Excess, points", "excess_low": "From", "excess_high": "To"}
    intervals = (
        f"The 95% intervals are from {len(samples):,} bootstrap samples of {unit_of(summary)}."
        if len(samples)
        else "One meta-analysis allows no interval."
    )
    note = (
        f"Expected shares are those of {summary.settings['twins']:,} simulated twins of each meta-analysis, "
        f"with nothing suppressed. {intervals} "
        "An excess is no proof of suppression, and its absence does not show that nothing is missing."
    )
    return table("controls", "Each finding beside what chance alone would give", columns, rows, note)


def significance_expected(summary: Summary) -> Table:
    rows, suffixes = [], [f"_{whose}_percent" for whose in ("observed", *TWINS)]
    for (kind, test, estimator), labels in table_3_rows(summary):
        cells = []
        for cell in CELLS:
            finding = (HETEROGENEITY_CELLS, EFFECT_CELLS)[test][cell]
            shares = [number(_percent(summary, kind, estimator, finding, twin), 1) for twin in (None, 0, 1)]
            values = {name: each.value for name, each in zip(suffixes, shares, strict=True)}
            cells.append(Cell("{} vs {} / {}".format(*(each.shown for each in shares)), values))
        rows.append([*labels, *cells])
    note = "Percentages: observed vs simulated twins, matched / redrawn."
    return table("significance_expected", "Table 3 beside what chance alone would give", TABLE_3, rows, note)


def headline(summary: Summary, outcome: str, estimator: str, twin: str, finding: str) -> list[float]:
    """A row of the table `controls`: observed, expected, the excess, and its limits or NaN."""
    _, rows = summary.tables["controls"].records()
    row = next(row for row in rows if row[:4] == [outcome, estimator, twin, finding])
    return [np.nan if value is None else float(value) for value in row[4:9]]
