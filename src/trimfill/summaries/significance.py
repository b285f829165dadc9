"""Shi and Lin's Table 3: what filling does to significance."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from trimfill.arrays import Flags, Ints
from trimfill.kernels import codes
from trimfill.methods.effect_sizes import BINARY
from trimfill.methods.findings import GAINS, LOSES, NOT_CONVERGED, Judge
from trimfill.summaries import published
from trimfill.summaries.bootstrap import over_reviews, percent_limits, unit_of
from trimfill.summaries.summary import ESTIMATOR, TYPE, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table, number, table, with_interval
from trimfill.text import listed

TESTS = ("heterogeneity", "overall effect")
# The cells in the order of the paper's columns, and those columns.
CELLS = (0, GAINS, 3, LOSES)
CELL_COLUMNS = {
    "non_significant_unchanged": "Stays non-significant",
    "becomes_significant": "Becomes significant",
    "significant_unchanged": "Stays significant",
    "becomes_non_significant": "Loses significance",
}
TABLE_3 = {**TYPE, "test": "Test", **ESTIMATOR, **CELL_COLUMNS}


def judged(rows: Rows) -> tuple[Judge, dict[str, Any], Flags]:
    """The run's judge, and what it takes: the fits by meta-analysis and estimator, and which converged."""
    fits = rows.frame("fits", "n k0 theta se q theta_adj se_adj q_adj status")
    columns = {name: rows.grid(fits[name]) for name in fits.columns[:-1]}
    return Judge(rows.settings["alpha"], fits["n"].max()), columns, rows.grid(fits["status"] == "converged")


def cells_of(rows: Rows) -> Ints:
    """By test, meta-analysis and estimator."""
    judge, fits, converged = judged(rows)
    return judge.cells(fits, converged)


def tally(rows: Rows) -> Tallies:
    return {
        "cells": Tally.of(
            cluster=rows.clusters,
            type=rows.kind,
            estimator=np.arange(3),
            test=np.arange(2)[:, None, None],
            cell=cells_of(rows),
        )
    }


def tables(summary: Summary) -> list[Table]:
    return [significance_changes(summary), against_published(summary)]


def table_3_rows(summary: Summary) -> Iterator[tuple[tuple[int, int, int], tuple[str, str, str]]]:
    for (kind, name), test, estimator in product(summary.types, range(2), range(3)):
        yield (kind, test, estimator), (name, TESTS[test], codes.ESTIMATORS[estimator])


def significance_changes(summary: Summary) -> Table:
    rows, footnotes = [], []
    for (kind, test, estimator), labels in table_3_rows(summary):
        fits = summary["cells"].where(type=kind, test=test, estimator=estimator)
        stuck = fits.where(cell=NOT_CONVERGED).total
        total = Cell(f"{fits.total:,}{'*' if stuck else ''}", {"": fits.total, "_not_converged": stuck})
        rows.append([*labels, *(fits.share(2, cell=cell) for cell in CELLS), total])
        if stuck and test == 0:
            footnotes.append(f"{labels[2]} in {stuck:,} {labels[0]}")
    note = f"The significance level is {summary.settings['alpha']:g}."
    measures = [name for name in BINARY if name in summary.flow.measures]
    if set(measures) - {"logOR"}:
        note += f" 2×2 tables were analysed as {listed(measures)}; the paper has log odds ratios throughout."
    if footnotes:
        note += (
            " *Fits that did not converge are in no cell, but count in the percentages: "
            f"{', '.join(footnotes)}."
        )
    title = "Table 3. Significance of heterogeneity and of the overall effect, before and after trim-and-fill"
    return table("significance_changes", title, TABLE_3 | {"total": "Total"}, rows, note)


def against_published(summary: Summary) -> Table:
    shape = {"type": 2, "test": 2, "estimator": 3, "cell": NOT_CONVERGED + 1}
    samples, rows = over_reviews(summary, summary["cells"], shape), []
    for (kind, test, estimator), labels in table_3_rows(summary):
        fits, cells = summary["cells"].where(type=kind, test=test, estimator=estimator), []
        drawn = samples[:, kind, test, estimator]
        low, high = percent_limits(drawn, drawn.sum(axis=1))
        for cell, theirs in zip(CELLS, published.TABLE_3[kind][test][estimator], strict=True):
            here = number(100 * fits.where(cell=cell).total / fits.total, 1)
            ours = with_interval(here, low[cell], high[cell], 1, "_percent")
            paper = number(100 * theirs / published.ANALYSES[kind], 1)
            values = {**ours.values, "_published": paper.value}
            cells.append(Cell(f"{ours.shown} [{paper.shown}]", values))
        rows.append([*labels, *cells])
    note = (
        "Percentages, "
        f"with 95% intervals from {summary.settings['bootstrap']:,} bootstrap samples of {unit_of(summary)}. "
        "Square brackets hold Shi and Lin's figures, for other reviews, at the level 0.05."
    )
    if summary.flow.analyses == 1:
        note = (
            "Percentages; one meta-analysis allows no interval. Square brackets hold Shi and Lin's figures."
        )
    return table("against_published", "Table 3 beside the published one", TABLE_3, rows, note)


def outside_intervals(summary: Summary, test: str) -> tuple[int, int]:
    """How many of the paper's cells for one test lie outside our intervals, and how many have an interval."""
    rows = (row for row in summary.tables["against_published"].rows if row[1].shown == test)
    cells = [cell.values for row in rows for cell in row[-len(CELLS) :]]
    limits = np.array([[cell[key] for key in ("_low", "_published", "_high")] for cell in cells], float)
    low, paper, high = limits[np.isfinite(limits).all(axis=1)].T
    return int(((paper < low) | (paper > high)).sum()), len(paper)
