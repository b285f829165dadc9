"""How often the P values of k0 and the asymmetry tests are significant, and how well they agree."""

from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from trimfill.arrays import Floats
from trimfill.kernels import codes
from trimfill.methods.effect_sizes import BINARY
from trimfill.summaries.summary import ANALYSES, ESTIMATOR, TYPE, Rows, Summary, Tallies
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
    return share(tally.where(**{key: 1}).total, tally.only(tally[key] != NO_P).total)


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
    columns = {**TYPE, **ESTIMATOR, **ANALYSES}
    columns |= {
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
    resamples, level = summary.settings["resamples"], summary.settings["bias_alpha"]
    pairs = list(combinations(codes.ESTIMATORS, 2))
    lines = {"theoretical": "R0 significant, by its theoretical P"}
    if resamples:
        lines |= {name: f"{name} significant" for name in codes.ESTIMATORS}
    groups = [summary["p_values"].where(type=kind) for kind, _ in summary.types_and_all]
    rows = [[words, *(significant_share(group, key) for group in groups)] for key, words in lines.items()]

    def votes(group: Tally) -> Floats:
        return np.asarray(sum(group[name] for name in codes.ESTIMATORS))

    def add(words: str, chosen: list[np.ndarray]) -> None:
        rows.append(
            [
                words,
                *(
                    share(group.only(flags).total, group.total)
                    for group, flags in zip(groups, chosen, strict=True)
                ),
            ]
        )

    if resamples:
        add("All three significant", [votes(group) == 3 for group in groups])
        add("The three disagree", [votes(group) % 3 > 0 for group in groups])
        for first, second in pairs:
            add(f"{first} and {second} disagree", [group[first] != group[second] for group in groups])
    columns = {"finding": "Finding"} | {
        name.replace("-", "_"): name.capitalize() for _, name in summary.types_and_all
    }
    note = f"Significant means P < {level:g}. " + (
        f"P values are from {resamples:,} resamples." if resamples else "Resampling was off."
    )
    return table("k0_p_values", "How often k0 is significant by the papers' P values", columns, rows, note)


def bias_tests(summary: Summary) -> Table:
    resamples, rows = summary.settings["hybrid_resamples"], []
    sources = {"theoretical": "Theoretical P"} | ({"resampled": "Resampled P"} if resamples else {})
    for kind, name in summary.types:
        for test in np.unique(summary["tests"]["test"]):
            results = summary["tests"].where(type=kind, test=test)
            defined = results.only((results["theoretical"] != NO_P) | (results["resampled"] != NO_P))
            if defined.total:
                rows.append(
                    [name, TESTS[test], defined.total, *(significant_share(results, key) for key in sources)]
                )
    note = (
        f"Significant means P < {summary.settings['bias_alpha']:g}, "
        "among the meta-analyses to which a test applies. "
    )
    note += (
        f"Resampled P values are from {resamples:,} resamples."
        if resamples
        else "The hybrid needs hybrid_resamples."
    )
    if others := [name for name in BINARY if name != "logOR" and name in summary.flow.measures]:
        note += f" The tests for 2×2 tables use log odds ratios or the cells, not {listed(others)}."
    columns = {
        **TYPE,
        "test": "Test",
        **ANALYSES,
        **{f"significant_{key}": words for key, words in sources.items()},
    }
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
    return table(
        "test_agreement",
        "Agreement between tests: Cohen's kappa",
        {"test": "Test"} | {name: name for name in names},
        rows,
        note,
    )
