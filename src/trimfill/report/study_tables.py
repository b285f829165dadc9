"""The tables of Shi and Lin's study, and the flow of data into it."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from trimfill.arrays import Floats
from trimfill.corpus import schemas
from trimfill.kernels import codes
from trimfill.report.summary import Summary
from trimfill.report.tallies import NOT_CONVERGED
from trimfill.summaries import published
from trimfill.tables.table import Cell, Table, number, percent, share, table
from trimfill.text import counted

TYPE = {"outcome_type": "Outcome"}
ESTIMATOR = {"estimator": "Estimator"}
ANALYSES = {"analyses": "Meta-analyses"}
_TESTS = ("heterogeneity", "overall effect")
# The paper's columns in its order, each with its cell in the tallies.
GAINS, LOSES = 1, 2
_CELLS = {
    "non_significant_unchanged": ("Stays non-significant", 0),
    "becomes_significant": ("Becomes significant", GAINS),
    "significant_unchanged": ("Stays significant", 3),
    "becomes_non_significant": ("Loses significance", LOSES),
}
_BOOTSTRAP_BLOCK = 100


def flow(summary: Summary) -> Table:
    facts = summary.flow
    rows: list[tuple[str, str, int | None, int | None, int | None]] = [
        ("read", "", facts["documents"], None, facts["rows"])
    ]
    for level, reasons in schemas.REASONS.items():
        for reason in filter(facts["left_out"].__contains__, reasons):
            entries, lost = facts["left_out"][reason]
            counts = (entries if level == "file" else None, entries if level == "analysis" else None)
            rows.append((f"left out: {reasons[reason]}", reason, *counts, lost))
    files_left_out = sum(row[2] or 0 for row in rows[1:])
    rows.append(("analysed", "", facts["documents"] - files_left_out, facts["analyses"], facts["studies"]))
    note = (
        "Each file in an archive, and each sheet of a workbook, counts as a file. "
        "The rows of a file that cannot be read are unknown."
    )
    if facts["disagreements"]:
        note += (
            f" In {counted(facts['disagreements'], 'row')} the data disagree with the printed estimate; "
            "see disagreements/."
        )
    columns = {"step": "Step", "reason": "Reason", "files": "Files", **ANALYSES, "rows": "Rows"}
    return table("flow", "What became of every file and row", columns, rows, note)


def _table_3_rows(summary: Summary) -> Iterator[tuple[tuple[int, int, int], tuple[str, str, str]]]:
    for (kind, name), test, estimator in product(summary.types, range(2), range(3)):
        yield (kind, test, estimator), (name, _TESTS[test], codes.ESTIMATORS[estimator])


def significance_changes(summary: Summary) -> Table:
    rows, footnotes = [], []
    for (kind, test, estimator), labels in _table_3_rows(summary):
        fits = summary["cells"].where(type=kind, test=test, estimator=estimator)
        stuck = fits.where(cell=NOT_CONVERGED).total
        cells = [share(fits.where(cell=cell).total, fits.total, 2) for _, cell in _CELLS.values()]
        rows.append(
            [
                *labels,
                *cells,
                Cell(f"{fits.total:,}{'*' if stuck else ''}", {"": fits.total, "_not_converged": stuck}),
            ]
        )
        if stuck and test == 0:
            footnotes.append(f"{labels[2]} in {stuck:,} {labels[0]}")
    note = f"The significance level is {summary.settings['alpha']:g}."
    if footnotes:
        note += (
            " *Fits that did not converge are in no cell, but count in the percentages: "
            f"{', '.join(footnotes)}."
        )
    columns = {
        **TYPE,
        "test": "Test",
        **ESTIMATOR,
        **{key: heading for key, (heading, _) in _CELLS.items()},
        "total": "Total",
    }
    title = "Table 3. Significance of heterogeneity and of the overall effect, before and after trim-and-fill"
    return table("significance_changes", title, columns, rows, note)


def against_published(summary: Summary) -> Table:
    limits, rows = _bootstrap(summary), []
    for (kind, test, estimator), labels in _table_3_rows(summary):
        fits = summary["cells"].where(type=kind, test=test, estimator=estimator)
        cells = []
        for (_, cell), theirs in zip(_CELLS.values(), published.TABLE_3[kind][test][estimator], strict=True):
            ours, paper = (
                percent(fits.where(cell=cell).total, fits.total),
                percent(theirs, published.ANALYSES[kind]),
            )
            low, high = (number(limit, 1) for limit in limits[:, kind, test, estimator, cell])
            interval = f" ({low.shown} to {high.shown})" if low.shown else ""
            values = {"_percent": ours, "_low": low, "_high": high, "_published": paper}
            shown = f"{ours.shown[:-1]}{interval} [{paper.shown[:-1]}]"
            cells.append(Cell(shown, {suffix: part.values.get("") for suffix, part in values.items()}))
        rows.append([*labels, *cells])
    unit = "reviews" if summary.flow["reviews"] > 1 else "meta-analyses, as all come from one source"
    note = (
        "Percentages, "
        f"with 95% intervals from {summary.settings['bootstrap']:,} bootstrap samples of {unit}. "
        "Square brackets hold Shi and Lin's figures, for other reviews, at the level 0.05."
    )
    if summary.flow["analyses"] == 1:
        note = (
            "Percentages; one meta-analysis allows no interval. Square brackets hold Shi and Lin's figures."
        )
    columns = {**TYPE, "test": "Test", **ESTIMATOR, **{key: heading for key, (heading, _) in _CELLS.items()}}
    return table("against_published", "Table 3 beside the published one", columns, rows, note)


def _bootstrap(summary: Summary) -> Floats:
    """The 2.5th and 97.5th percentiles of each cell's percentage, over bootstrap samples of reviews."""
    cells, samples = summary["cells"], summary.settings["bootstrap"]
    names, cluster = np.unique(cells["cluster"], return_inverse=True)
    shape = (2, 2, 3, NOT_CONVERGED + 1)
    counts = np.zeros((len(names), *shape))
    counts[cluster, cells["type"], cells["test"], cells["estimator"], cells["cell"]] = cells.count
    rng, drawn = np.random.default_rng(summary.settings["seed"]), []
    for start in range(0, samples, _BOOTSTRAP_BLOCK):
        picks = rng.integers(len(names), size=(min(_BOOTSTRAP_BLOCK, samples - start), len(names)))
        weights = np.array([np.bincount(row, minlength=len(names)) for row in picks], float)
        drawn.append(weights @ counts.reshape(len(names), -1))
    totals, limits = np.concatenate(drawn).reshape(-1, *shape), np.full((2, *shape), np.nan)
    for kind, _ in summary.types if len(names) > 1 else []:
        with_type = totals[totals[:, kind].any(axis=(1, 2, 3)), kind]
        limits[:, kind] = np.percentile(
            100 * with_type / with_type.sum(axis=-1, keepdims=True), [2.5, 97.5], axis=0
        )
    return limits


def missing_studies(summary: Summary) -> Table:
    rows = []
    for (kind, name), estimator in product(summary.types, range(3)):
        fits = summary["fits"].where(type=kind, estimator=estimator)
        ours = [
            share(fits.where(k0=0).total, fits.total),
            share(fits.only(fits["k0"] >= 10).total, fits.total),
        ]
        spread = [fits["k0"].min(), fits.quantile("k0", 0.5), fits["k0"].max()]
        theirs = [
            percent(published.K0_IS_ZERO[kind][estimator], published.ANALYSES[kind]),
            published.LARGEST_K0[kind][estimator],
        ]
        rows.append([name, codes.ESTIMATORS[estimator], fits.total, *ours, *spread, *theirs])
    columns = {
        **TYPE,
        **ESTIMATOR,
        **ANALYSES,
        **{
            "k0_zero": "k0 = 0",
            "k0_ten_or_more": "k0 ≥ 10",
            "k0_min": "Least",
            "k0_median": "Median",
            "k0_max": "Most",
        },
        **{"published_k0_zero_percent": "Paper: k0 = 0", "published_k0_max": "Paper: most"},
    }
    return table("missing_studies", "The estimated number of missing studies, k0", columns, rows)


def convergence(summary: Summary) -> Table:
    rows = []
    for (kind, name), estimator in product(summary.types, range(3)):
        fits = summary["fits"].where(type=kind, estimator=estimator)
        done = fits.where(converged=1)
        quick = share(done.only(done["iterations"] <= 4).total, fits.total)
        rows.append(
            [
                name,
                codes.ESTIMATORS[estimator],
                fits.total,
                quick,
                done["iterations"].max(initial=0),
                fits.total - done.total,
            ]
        )
    columns = {
        **TYPE,
        **ESTIMATOR,
        **ANALYSES,
        "within_four": "Within four iterations",
        "most_iterations": "Most iterations",
    }
    note = "An iteration is one pass, the confirming one included."
    return table("convergence", "Convergence", columns | {"not_converged": "Not converged"}, rows, note)


def q0_revisions(summary: Summary) -> Table:
    rows = []
    for kind, name in summary.types:
        fits = summary["fits"].where(type=kind, estimator=codes.Q0)
        theirs = percent(published.Q0_REVISED[kind], published.ANALYSES[kind])
        rows.append([name, fits.total, share(fits.where(revised=1).total, fits.total), theirs])
    columns = {**TYPE, **ANALYSES, "revised": "Needed the revision", "published_percent": "Paper"}
    note = "In some pass the value under Q0's square root was negative, and was set to 1/4."
    return table("q0_revisions", "Revisions of Q0", columns, rows, note)


def not_converged(summary: Summary) -> Table:
    columns = {
        "analysis_id": "Meta-analysis",
        **TYPE,
        **ESTIMATOR,
        "n": "Studies",
        "side": "Side",
        "status": "Status",
    }
    columns |= {"cycle": "Cycles through", "k0": "Last k0"}
    cases = [
        case | {"outcome_type": schemas.OUTCOME_TYPES[case["outcome_type"]]}
        for case in summary.tallies.not_converged
    ]
    note = (
        "A value that recurs proves a cycle. The results kept are those of the last pass."
        if cases
        else "Every fit converged."
    )
    return table(
        "not_converged",
        "Fits that did not converge",
        columns,
        ([case[key] for key in columns] for case in cases),
        note,
    )


def identical_effects(summary: Summary) -> Table:
    rows = []
    for kind, name in summary.types:
        analyses, of_paper = summary["analyses"].where(type=kind), published.ANALYSES[kind]
        effects, studies = (
            analyses.where(identical_effects=1).total,
            analyses.where(identical_studies=1).total,
        )
        theirs = [
            percent(counts[kind], of_paper)
            for counts in (published.IDENTICAL_EFFECTS, published.IDENTICAL_STUDIES)
        ]
        rows.append(
            [name, analyses.total, share(effects, analyses.total), share(studies, analyses.total), *theirs]
        )
    columns = {**TYPE, **ANALYSES, "same_effect": "Same effect", "same_effect_and_se": "Same effect and SE"}
    columns |= {
        "published_same_effect_percent": "Paper: effect",
        "published_same_effect_and_se_percent": "Paper: effect and SE",
    }
    note = "Meta-analyses in which at least two studies agree to 12 significant digits."
    return table("identical_effects", "Identical effect sizes", columns, rows, note)
