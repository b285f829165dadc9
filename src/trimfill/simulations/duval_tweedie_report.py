"""Duval and Tweedie's Tables 1 to 4 as simulated here, beside theirs, and a power plot."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from trimfill.arrays import Floats, Ints
from trimfill.kernels import codes
from trimfill.simulations.duval_tweedie import Design, Outcome
from trimfill.simulations.monte_carlo import MARK, Simulated, deviation, mean, rate_of
from trimfill.simulations.published import (
    COLUMNS,
    GAP_NOTE,
    Comparison,
    agreement,
    published_cell,
    published_rows,
)
from trimfill.style import BLUE, GREY, INK, ORANGE
from trimfill.tables.table import Table, number, table

Outcomes = Mapping[Design, Outcome]
# A figure's row, as the keys of the published file, and its value.
Figures = Iterator[tuple[tuple[Any, ...], Simulated]]

_THEIR_REPLICATIONS = 1_000
_BOUNDS_OF_R0, _BOUNDS_OF_L0, _LARGEST_K0 = (1, 2, 3), range(1, 9), 10
_KEYS = {"studies": "N", "suppressed": "k0", "estimator": "Estimator", "quantity": "Quantity"}
_PLACE = "N = {}, k0 = {}, {}, {}"


@cache
def _published() -> dict[tuple[str, ...], str]:
    rows = published_rows("duval_tweedie_published.csv")
    return {tuple(row[key] for key in _KEYS): row["value"] for row in rows}


def _paper(*keys: object) -> str | None:
    return _published().get(tuple(map(str, keys)))


def _compared(figures: Figures) -> list[tuple[tuple[Any, ...], Comparison]]:
    return [(keys, Comparison(each, _paper(*keys), _THEIR_REPLICATIONS)) for keys, each in figures]


def r0_distribution(bound: int, k0: int | Ints) -> Floats:
    """P(R0 ≤ bound), from the negative binomial distribution of equation (7)."""
    return np.asarray(special.nbdtr(bound + 1, k0 + 1, 0.5))


def tables(outcomes: Outcomes, settings: Mapping[str, Any]) -> list[Table]:
    grid = settings["duval_tweedie"]
    main = {Design(n, k0): outcomes[Design(n, k0)] for k0 in grid["suppressed"] for n in grid["studies"]}
    null = {Design(n, 0): outcomes[Design(n, 0)] for n in grid["null_studies"]}
    studies = (
        (1, "The estimators of k0, iterated and with the centre known", _compared(_estimators(main)), 2),
        (2, "The pooled effect and its 95% interval, before and after filling", _compared(_pooled(main)), 3),
        (4, "L0 when no study is missing and the centre is known", _compared(_null_l0(null)), 3),
    )
    note = f"{grid['replications']:,} replications of N studies, of which k0 are suppressed. {GAP_NOTE}"
    made, compared = [], []
    for index, subject, figures, decimals in studies:
        title = f"Duval and Tweedie's Table {index}. {subject}"
        rows = [[*keys, *each.cells(decimals)] for keys, each in figures]
        made.append(table(f"table_{index}", title, _KEYS | COLUMNS, rows, note))
        compared += [(f"Table {index}", _PLACE.format(*keys), each) for keys, each in figures]
    made.insert(2, _table_3(main))
    return [*made, *agreement(compared)]


def _estimators(outcomes: Outcomes) -> Figures:
    for design, outcome in outcomes.items():
        for index, estimator in enumerate(codes.ESTIMATORS):
            keys = (design.studies, design.suppressed, estimator)
            for how, k0 in (("iterated", outcome.iterative), ("centre known", outcome.known_centre)):
                yield (*keys, f"{how}: mean"), mean(k0[:, index])
                yield (*keys, f"{how}: SD"), deviation(k0[:, index])


def _pooled(outcomes: Outcomes) -> Figures:
    for design, outcome in outcomes.items():
        for index, estimator in enumerate(("none", *codes.ESTIMATORS)):
            keys = (design.studies, design.suppressed, estimator)
            theta, margin = outcome.theta[:, index], special.ndtri(0.975) * outcome.se[:, index]
            yield (*keys, "% with lower limit below 0"), rate_of(theta < margin, 100)
            yield (*keys, "effect"), mean(theta)
            yield (*keys, "lower limit"), mean(theta - margin)
            yield (*keys, "upper limit"), mean(theta + margin)


def _null_l0(outcomes: Outcomes) -> Figures:
    for design, outcome in outcomes.items():
        k0 = outcome.known_centre[:, codes.L0]
        for bound in _BOUNDS_OF_L0:
            yield (design.studies, 0, "L0", f"P(L0 ≤ {bound})"), rate_of(k0 <= bound)


def _table_3(outcomes: Outcomes) -> Table:
    largest = max(design.studies for design in outcomes)
    rows = []
    for bound in _BOUNDS_OF_R0:
        for k0 in range(_LARGEST_K0 + 1):
            quantity, outcome = f"P(R0 ≤ {bound})", outcomes.get(Design(largest, k0))
            # The nudge rounds an exact half upward, as the paper does.
            exact = number(float(r0_distribution(bound, k0)) + 1e-12, 3)
            iterated = rate_of(outcome.iterative[:, codes.R0] <= bound).cell(3) if outcome else None
            rows.append([k0, quantity, exact, published_cell(_paper("", k0, "R0", quantity)), iterated])
    columns = {"suppressed": "k0", "quantity": "Quantity", "exact": "Exact", "published": "Published"}
    columns["iterated"] = f"Iterated, N = {largest}"
    note = "The exact values hold when the centre is known. Only the last column is simulated."
    return table("table_3", "Duval and Tweedie's Table 3. The distribution of R0", columns, rows, note)


def figures(outcomes: Outcomes, settings: Mapping[str, Any]) -> Iterator[tuple[str, Figure]]:
    grid = settings["duval_tweedie"]
    suppressed, span = sorted(grid["suppressed"]), np.arange(max(*grid["suppressed"], _LARGEST_K0) + 1)
    figure = Figure((7.5, 3.4), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for ax, bound in zip(axes, (2, 3), strict=True):
        ax.plot(span, 100 * (1 - r0_distribution(bound, span)), color=INK, lw=1, label="Exact, centre known")
        for index, studies in enumerate(sorted(grid["studies"])):
            estimates = [outcomes[Design(studies, k0)].iterative[:, codes.R0] for k0 in suppressed]
            rates = [rate_of(k0 > bound, 100) for k0 in estimates]
            power, margin = [each.value for each in rates], [2 * each.error for each in rates]
            style = {"fmt": "^osDv"[index % 5], "color": (GREY, BLUE, ORANGE)[index % 3], "mfc": "none"}
            ax.errorbar(suppressed, power, margin, label=f"Iterated, N = {studies}", **style)
        ax.set(xlabel="Suppressed studies, k0", ylim=(0, 100))
        ax.set_title(f"Rejecting when R0 > {bound}", loc="left")
    axes[0].set_ylabel("Rejections (%)")
    axes[1].legend(loc="lower right")
    figure.suptitle(f"{MARK}Size and power of the test that no study is missing")
    yield "power", figure
