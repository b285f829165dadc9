"""The main findings for each value of the columns in `breakdown`, each beside its control."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from trimfill.arrays import Floats, Ints
from trimfill.corpus.groups import MISSING, stored_name
from trimfill.kernels import codes
from trimfill.methods.findings import CALIPER_COUNTS, FINDINGS, NOT_CONVERGED, TWINS
from trimfill.summaries import significance
from trimfill.summaries.bootstrap import FEW_CLUSTERS, limits_of, over_reviews, summed, unit_of, with_total
from trimfill.summaries.caliper import ratio_of
from trimfill.summaries.excess import REDRAWN
from trimfill.summaries.intervals import Interval
from trimfill.summaries.summary import ANALYSES, ESTIMATOR, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table, number, table
from trimfill.text import printable

SHARES = {"imputes": "L0 imputes", "loses_significance": "Loses significance"}
PROBABILITIES = {"prob_effect": "P(effect)", "prob_effect_no_bias": "P(effect), no bias models"}
_KEYS = {"column": "Column", "value": "Value"}
# A probability is tallied in this many steps: finely for its median, coarsely for the bootstrap.
_FINE, _COARSE = 10**6, 200
_NONE = Interval(np.nan, np.nan, np.nan)


def tally(rows: Rows) -> Tallies:
    """Every tally has the key `group`: a position in the list of all the columns' values."""
    judge, fits, converged = significance.judged(rows)
    observed = judge.findings(fits, converged)[[FINDINGS.index(name) for name in SHARES], :, codes.L0].T
    expected = np.zeros(observed.shape, np.int64)
    if rows.settings["twins"]:
        of_twins = rows.read("controls", list(SHARES)).to_numpy()
        expected = of_twins.reshape(len(observed), 3, len(TWINS), len(SHARES))[:, codes.L0, REDRAWN]
    counts = np.hstack([np.ones((len(observed), 1), np.int64), observed, expected])
    # From here the axes are the column in `breakdown`, the meta-analysis, and what is counted.
    group, cluster = _groups_of(rows), rows.clusters

    def by_cluster(counts: Ints) -> Tally:
        each = [summed(counts, ["column"], group=own, cluster=cluster[:, 0]) for own in group[..., 0]]
        return Tally.sum(each)

    cells, tests = judge.cells(fits, converged)[:, None], np.arange(2)[:, None, None, None]
    tallies = {
        "group_counts": by_cluster(counts),
        "group_cells": Tally.of(group=group, test=tests, estimator=np.arange(3), cell=cells),
    }
    if rows.settings["twins"] and rows.settings["caliper"]:
        tallies["group_caliper"] = by_cluster(rows.read("caliper", list(CALIPER_COUNTS)).to_numpy())
    for name in PROBABILITIES if rows.settings["robma"] else ():
        probability = rows.grid(rows.frame("robma", name)[name])
        exists, probability = np.isfinite(probability), np.nan_to_num(probability)
        steps = np.minimum(probability * _COARSE, _COARSE - 1)
        tallies[f"group_{name}"] = Tally.of(exists, group=group, step=np.round(probability * _FINE))
        tallies[f"group_coarse_{name}"] = Tally.of(exists, group=group, cluster=cluster, step=steps)
    return tallies


def _groups_of(rows: Rows) -> Ints:
    positions, before = [], 0
    for name, values in rows.flow.groups.items():
        cells = rows.read("analyses", [stored_name(name)]).iloc[:, 0].fillna("")
        positions.append(before + pd.Index(values).get_indexer(pd.Index(cells)))
        before += len(values)
    return np.array(positions)[..., None]


def _each_group(summary: Summary) -> Iterator[tuple[list[str], dict[str, Tally]]]:
    """The column and the value of each group, and its part of every tally."""
    labels = [
        [printable(name), printable(value or MISSING)]
        for name, values in summary.flow.groups.items()
        for value in values
    ]
    for group, label in enumerate(labels):
        yield label, {name: _part(tally, group) for name, tally in summary.tallies.items()}


def _part(tally: Tally, group: int) -> Tally:
    """A tally is in the order of its first key, so a search is quicker than `where`."""
    return tally.only(slice(*np.searchsorted(tally["group"], [group, group + 1])))


def tables(summary: Summary) -> list[Table]:
    return [breakdown(summary), table_3(summary)]


def breakdown(summary: Summary) -> Table:
    rows = []
    for labels, own in _each_group(summary):
        counts = own["group_counts"]
        ratio = ratio_of(summary, own["group_caliper"]) if "group_caliper" in own else _NONE
        sizes = [counts.where(column=0).total, len(np.unique(counts["cluster"]))]
        medians = [_median(summary, own, name).cell() for name in PROBABILITIES]
        rows.append([*labels, *sizes, *_shares(summary, counts), ratio.cell(), *medians])
    columns = {**_KEYS, **ANALYSES, "clusters": "Clusters"}
    for name, heading in SHARES.items():
        columns |= {name: f"{heading}, %", f"{name}_expected_percent": "Twins, %", f"{name}_excess": "Excess"}
    columns["caliper_ratio"] = "Caliper ratio"
    columns |= {f"median_{name}": f"Median {heading}" for name, heading in PROBABILITIES.items()}
    note = (
        "Trim-and-fill is by L0. Twins are simulated with nothing suppressed (redrawn), and the excess over "
        "them is in points. P(effect) is the model average's probability of an effect. Brackets hold 95% "
        f"intervals from a bootstrap of each group's own clusters: {unit_of(summary)}. One cluster allows "
        f"no interval, and with fewer than {FEW_CLUSTERS} it is likely to be too narrow. "
        "Groups differ in more than the column that names them."
    )
    return table("breakdown", "The main findings, by group", columns, rows, note)


def _shares(summary: Summary, counts: Tally) -> Iterator[Cell]:
    """For each finding: its share, that among the twins, and the difference."""
    # The first row is of the data, and the rest are of the bootstrap's samples.
    totals = with_total(summary, counts, {"column": 1 + 2 * len(SHARES)})
    observed, of_twins = np.split(100 * totals[:, 1:].T / totals[:, 0], 2)
    expected = of_twins / (summary.settings["twins"] or np.nan)
    for ours, theirs in zip(observed, expected, strict=True):
        excess = ours - theirs
        yield Interval(ours[0], *limits_of(ours[1:])).cell(1, "_percent")
        yield number(theirs[0], 1)
        yield Interval(excess[0], *limits_of(excess[1:])).cell(1, "_percent")


def _median(summary: Summary, own: dict[str, Tally], name: str) -> Interval:
    """The interval is rounded outwards, to the coarse steps."""
    if not summary.settings["robma"] or not own[f"group_{name}"].total:
        return _NONE
    fine, coarse = own[f"group_{name}"], own[f"group_coarse_{name}"]
    samples = over_reviews(summary, coarse, {"step": _COARSE})
    lower, upper = _middle_steps(samples[samples.any(axis=1)]) / _COARSE
    middle = fine["step"][_middle_steps(fine.count[None])].mean() / _FINE
    return Interval(middle, limits_of(lower)[0], limits_of(upper)[1] + 1 / _COARSE)


def _middle_steps(counts: Floats | Ints) -> Ints:
    """For each row of counts in order, where the two middle values lie. An odd number has one twice."""
    so_far = np.cumsum(counts, axis=1)
    half = so_far[:, -1:] / 2
    return np.array([(so_far < half).sum(axis=1), (so_far <= half).sum(axis=1)])


def table_3(summary: Summary) -> Table:
    rows = []
    for (labels, own), (test, name) in product(_each_group(summary), enumerate(significance.TESTS)):
        for code, estimator in enumerate(codes.ESTIMATORS):
            fits = own["group_cells"].where(test=test, estimator=code)
            cells = [fits.share(2, cell=cell) for cell in significance.CELLS]
            rows.append([*labels, name, estimator, *cells, fits.where(cell=NOT_CONVERGED).total, fits.total])
    columns = {**_KEYS, "test": "Test", **ESTIMATOR, **significance.CELL_COLUMNS}
    columns |= {"not_converged": "Not converged", "total": "Total"}
    note = f"The significance level is {summary.settings['alpha']:g}."
    return table("breakdown_significance", "Table 3, by group", columns, rows, note)


def as_frame(summary: Summary) -> pd.DataFrame:
    """The table `breakdown`, with NaN in its empty cells."""
    header, rows = summary.tables["breakdown"].records()
    frame = pd.DataFrame(rows, columns=header)
    return frame.astype({name: float for name in header[len(_KEYS) + 2 :] if name != "data"})
