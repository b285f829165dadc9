"""How often the P values of k0 and the asymmetry tests are significant, and how well they agree."""

from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from trimfill.arrays import Floats
from trimfill.kernels import codes
from trimfill.methods.effect_sizes import BINARY
from trimfill.summaries.summary import ANALYSES, FITS, TYPE, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table, number, share, table
from trimfill.text import listed

TESTS = (*codes.TESTS, "hybrid")
NO_P = -1


def tally(rows: Rows) -> Tallies:
    p_values = rows.frame("p_values", "p_theoretical p_resampled p_redrawn")
    results = rows.frame("bias_tests", "test p_theoretical p_resampled")

    def significant(column: pd.Series) -> Any:
        p = rows.grid(column)
        return np.where(np.isnan(p), NO_P, p < rows.settings["bias_alpha"])

    resampled = significant(p_values["p_resampled"])
    by_kind = np.array([significant(results[f"p_{source}"]) for source in ("theoretical", "resampled")])
    tests = np.array([TESTS.index(name) for name in results["test"][: by_kind.shape[2]]])
    # For each source of P values, how many meta-analyses give each pair of tests each pair of verdicts.
    says = np.concatenate([by_kind == 0, by_kind == 1], axis=2).astype(float)
    together = np.array([each.T @ each for each in says]).reshape(2, 2, len(tests), 2, len(tests))
    source, first_says, first, second_says, second = np.indices(together.shape)
    return {
        "p_values": Tally.of(
            type=rows.kind[:, 0],
            theoretical=significant(p_values["p_theoretical"])[:, codes.R0],
            **dict(zip(codes.ESTIMATORS, resampled.T, strict=True)),
        ),
        "p_redrawn": Tally.of(
            type=rows.kind,
            estimator=np.arange(3),
            redrawn=significant(p_values["p_redrawn"]),
            resampled=resampled,
        ),
        "tests": Tally.of(type=rows.kind, test=tests, theoretical=by_kind[0], resampled=by_kind[1]),
        "pairs": Tally.of(
            together,
            source=source,
            first=tests[first],
            second=tests[second],
            first_says=first_says,
            second_says=second_says,
        ),
    }


def tables(summary: Summary) -> list[Table]:
    return [k0_p_redrawn(summary), k0_p_values(summary), bias_tests(summary), test_agreement(summary)]


def significant_share(tally: Tally, key: str) -> Cell:
    return tally.only(tally[key] != NO_P).share(**{key: 1})


def with_redrawn(summary: Summary) -> Tally:
    """The fits that have a P value against redrawn trials."""
    return summary["p_redrawn"].only(summary["p_redrawn"]["redrawn"] != NO_P)


def k0_p_redrawn(summary: Summary) -> Table:
    rows = []
    for (kind, name), estimator in product(summary.types_and_all, range(3)):
        fits = with_redrawn(summary).where(type=kind, estimator=estimator)
        if fits.total:
            shares = (significant_share(fits, key) for key in ("redrawn", "resampled"))
            rows.append([name, codes.ESTIMATORS[estimator], fits.total, *shares])
    columns = {
        **FITS,
        "significant_redrawn": "Against redrawn trials",
        "significant_resampled": "By the papers' resampling",
    }
    note = (
        f"Significant means P < {summary.settings['bias_alpha']:g}. Only 2×2 tables, and SMDs with arm "
        "sizes, can be redrawn. On those the papers' resampling can reject too often."
        if rows
        else "No meta-analysis has this P value. It needs resamples, and 2×2 tables or SMDs with arm sizes."
    )
    return table("k0_p_redrawn", "How often k0 is significant against redrawn trials", columns, rows, note)


def k0_p_values(summary: Summary) -> Table:
    resamples = summary.settings["resamples"]
    note = f"Significant means P < {summary.settings['bias_alpha']:g}. "
    note += f"P values are from {resamples:,} resamples." if resamples else "Resampling was off."
    title = "How often k0 is significant by the papers' P values"
    return summary.table_by_type("k0_p_values", title, summary["p_values"], partial(_on_k0, resamples), note)


def _on_k0(resamples: int, fits: Tally) -> dict[str, Cell]:
    found = {"R0 significant, by its theoretical P": significant_share(fits, "theoretical")}
    if not resamples:
        return found
    found |= {f"{name} significant": significant_share(fits, name) for name in codes.ESTIMATORS}
    votes = sum(fits[name] for name in codes.ESTIMATORS)
    cases = {"All three significant": votes == 3, "The three disagree": votes % 3 > 0}
    cases |= {f"{a} and {b} disagree": fits[a] != fits[b] for a, b in combinations(codes.ESTIMATORS, 2)}
    return found | {words: share(fits.only(chosen).total, fits.total) for words, chosen in cases.items()}


def bias_tests(summary: Summary) -> Table:
    resamples, level, rows = summary.settings["hybrid_resamples"], summary.settings["bias_alpha"], []
    sources = ("theoretical", "resampled") if resamples else ("theoretical",)
    for kind, name in summary.types:
        for test in np.unique(summary["tests"]["test"]):
            results = summary["tests"].where(type=kind, test=test)
            defined = results.only((results["theoretical"] != NO_P) | (results["resampled"] != NO_P))
            if defined.total:
                shares = (significant_share(results, source) for source in sources)
                rows.append([name, TESTS[test], defined.total, *shares])
    note = f"Significant means P < {level:g}, among the meta-analyses to which a test applies. "
    if resamples:
        note += f"Resampled P values are from {resamples:,} resamples."
    else:
        note += "The hybrid needs hybrid_resamples."
    if others := [name for name in BINARY if name != "logOR" and name in summary.flow.measures]:
        note += f" The tests for 2×2 tables use log odds ratios or the cells, not {listed(others)}."
    headings = {f"significant_{source}": f"{source.capitalize()} P" for source in sources}
    columns = {**TYPE, "test": "Test", **ANALYSES, **headings}
    return table("bias_tests", "How often each asymmetry test is significant", columns, rows, note)


def kappas(summary: Summary) -> tuple[list[str], Floats, str]:
    """The tests that gave any P value, Cohen's kappa for each pair, and the kind of P value."""
    source = int(summary.settings["hybrid_resamples"] > 0)
    pairs = summary["pairs"].where(source=source)
    counts = np.zeros((2, 2, len(TESTS), len(TESTS)))
    counts[pairs["first_says"], pairs["second_says"], pairs["first"], pairs["second"]] = pairs.count
    used = np.flatnonzero(counts.sum(axis=(0, 1)).diagonal())
    (neither, second), (first, both) = counts[:, :, used[:, None], used]
    by_chance = (both + first) * (first + neither) + (both + second) * (second + neither)
    kappa = 2 * (both * neither - first * second) / np.where(by_chance > 0, by_chance, np.nan)
    return [TESTS[test] for test in used], kappa, ("theoretical", "resampled")[source]


def test_agreement(summary: Summary) -> Table:
    names, kappa, source = kappas(summary)
    rows = ([name, *(number(value, 2) for value in row)] for name, row in zip(names, kappa, strict=True))
    note = (
        f"Agreement on {source} P < {summary.settings['bias_alpha']:g}, "
        "in the meta-analyses to which both tests apply. "
        "A cell is empty where chance alone explains all agreement."
    )
    columns = {"test": "Test"} | {name: name for name in names}
    return table("test_agreement", "Agreement between tests: Cohen's kappa", columns, rows, note)
