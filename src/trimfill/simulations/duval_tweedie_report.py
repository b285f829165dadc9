"""Duval and Tweedie's Tables 1 to 4 as simulated here, beside theirs, and a power plot."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from trimfill.arrays import Floats, Ints
from trimfill.kernels import codes
from trimfill.simulations.duval_tweedie import Design, Outcome
from trimfill.simulations.published import GAP_NOTE, MARK, Estimate, agreement, published_rows, rate
from trimfill.style import BLUE, GREY, INK, ORANGE
from trimfill.tables.table import Cell, Table, number, table, with_error

Outcomes = Mapping[Design, Outcome]
# A figure's row, as the keys of the published file, and its estimate.
Figures = Iterator[tuple[tuple[Any, ...], Estimate]]

_THEIR_REPLICATIONS = 1_000
_BOUNDS_OF_R0, _BOUNDS_OF_L0, _LARGEST_K0 = (1, 2, 3), range(1, 9), 10
_KEYS = {"studies": "N", "suppressed": "k0", "estimator": "Estimator", "quantity": "Quantity"}
_COMPARISON = {"value": "Here", "published": "Published", "z": "z"}


@cache
def _published() -> dict[tuple[str, ...], str]:
    rows = published_rows("duval_tweedie_published.csv")
    return {tuple(row[key] for key in _KEYS): row["value"] for row in rows}


def _paper(*keys: object) -> str | None:
    return _published().get(tuple(map(str, keys)))


def r0_distribution(bound: int, k0: int | Ints) -> Floats:
    """P(R0 ≤ bound), from the negative binomial distribution of equation (7)."""
    return np.asarray(special.nbdtr(bound + 1, k0 + 1, 0.5))


def tables(outcomes: Outcomes, settings: Mapping[str, Any]) -> list[Table]:
    grid = settings["duval_tweedie"]
    main = {Design(n, k0): outcomes[Design(n, k0)] for k0 in grid["suppressed"] for n in grid["studies"]}
    null = {Design(n, 0): outcomes[Design(n, 0)] for n in grid["null_studies"]}
    studies = (
        (1, "The estimators of k0, iterated and with the centre known", list(_estimators(main)), 2),
        (2, "The pooled effect and its 95% interval, before and after filling", list(_pooled(main)), 3),
        (4, "L0 when no study is missing and the centre is known", list(_null_l0(null)), 3),
    )
    note = f"{grid['replications']:,} replications of N studies, of which k0 are suppressed. {GAP_NOTE}"
    made = [
        table(
            f"table_{index}",
            f"Duval and Tweedie's Table {index}. {title}",
            _KEYS | _COMPARISON,
            [[*keys, *each.cells(decimals)] for keys, each in figures],
            note,
        )
        for index, title, figures, decimals in studies
    ]
    made.insert(2, _table_3(main))
    compared = [
        (f"Table {index}", "N = {}, k0 = {}, {}, {}".format(*keys), each)
        for index, _, figures, _ in studies
        for keys, each in figures
    ]
    return [*made, *agreement(compared)]


def _mean(values: Floats | Ints, keys: tuple[Any, ...]) -> tuple[tuple[Any, ...], Estimate]:
    mean, spread = float(values.mean()), float(values.std(ddof=1))
    return keys, Estimate(mean, spread, len(values), _paper(*keys), _THEIR_REPLICATIONS)


def _deviation(values: Ints, keys: tuple[Any, ...]) -> tuple[tuple[Any, ...], Estimate]:
    """The standard deviation. Its error comes by the delta method, as k0 is far from normal."""
    deviation = float(values.std(ddof=1))
    spread = float(((values - values.mean()) ** 2).std()) / (2 * deviation) if deviation else 0.0
    return keys, Estimate(deviation, spread, len(values), _paper(*keys), _THEIR_REPLICATIONS)


def _estimators(outcomes: Outcomes) -> Figures:
    for design, outcome in outcomes.items():
        for index, estimator in enumerate(codes.ESTIMATORS):
            keys = (design.studies, design.suppressed, estimator)
            for how, k0 in (("iterated", outcome.iterative), ("centre known", outcome.known_centre)):
                yield _mean(k0[:, index], (*keys, f"{how}: mean"))
                yield _deviation(k0[:, index], (*keys, f"{how}: SD"))


def _pooled(outcomes: Outcomes) -> Figures:
    for design, outcome in outcomes.items():
        for index, estimator in enumerate(("none", *codes.ESTIMATORS)):
            keys = (design.studies, design.suppressed, estimator)
            theta, margin = outcome.theta[:, index], special.ndtri(0.975) * outcome.se[:, index]
            cover = (*keys, "% with lower limit below 0")
            yield cover, rate(float(np.mean(theta < margin)), len(theta), _paper(*cover), _THEIR_REPLICATIONS)
            yield _mean(theta, (*keys, "effect"))
            yield _mean(theta - margin, (*keys, "lower limit"))
            yield _mean(theta + margin, (*keys, "upper limit"))


def _null_l0(outcomes: Outcomes) -> Figures:
    for design, outcome in outcomes.items():
        k0 = outcome.known_centre[:, codes.L0]
        for bound in _BOUNDS_OF_L0:
            keys = (design.studies, 0, "L0", f"P(L0 ≤ {bound})")
            yield (
                keys,
                rate(float(np.mean(k0 <= bound)), len(k0), _paper(*keys), _THEIR_REPLICATIONS, scale=1),
            )


def _table_3(outcomes: Outcomes) -> Table:
    largest = max(design.studies for design in outcomes)
    rows = []
    for bound in _BOUNDS_OF_R0:
        for k0 in range(_LARGEST_K0 + 1):
            quantity = f"P(R0 ≤ {bound})"
            paper = _paper("", k0, "R0", quantity)
            # The nudge rounds an exact half upward, as the paper does.
            row = [k0, quantity, number(float(r0_distribution(bound, k0)) + 1e-12, 3)]
            row.append(Cell(paper, {"": float(paper)}) if paper else None)
            if outcome := outcomes.get(Design(largest, k0)):
                each = rate(
                    float(np.mean(outcome.iterative[:, codes.R0] <= bound)), len(outcome.theta), None, 1, 1
                )
                row.append(with_error(each.value, each.error, 3))
            rows.append(row if outcome else [*row, None])
    columns = {"suppressed": "k0", "quantity": "Quantity", "exact": "Exact", "published": "Published"}
    return table(
        "table_3",
        "Duval and Tweedie's Table 3. The distribution of R0",
        columns | {"iterated": f"Iterated, N = {largest}"},
        rows,
        "The exact values hold when the centre is known. Only the last column is simulated.",
    )


def figures(outcomes: Outcomes, settings: Mapping[str, Any]) -> Iterator[tuple[str, Figure]]:
    grid = settings["duval_tweedie"]
    suppressed, span = sorted(grid["suppressed"]), np.arange(max(*grid["suppressed"], _LARGEST_K0) + 1)
    figure = Figure((7.5, 3.4), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for ax, bound in zip(axes, (2, 3), strict=True):
        ax.plot(span, 100 * (1 - r0_distribution(bound, span)), color=INK, lw=1, label="Exact, centre known")
        for index, studies in enumerate(sorted(grid["studies"])):
            estimates = [outcomes[Design(studies, k0)].iterative[:, codes.R0] for k0 in suppressed]
            power = np.array([np.mean(k0 > bound) for k0 in estimates])
            margin = 2 * np.sqrt(power * (1 - power)) / math.sqrt(grid["replications"])
            style = {"fmt": "^osDv"[index % 5], "color": (GREY, BLUE, ORANGE)[index % 3], "mfc": "none"}
            ax.errorbar(suppressed, 100 * power, 100 * margin, label=f"Iterated, N = {studies}", **style)
        ax.set(xlabel="Suppressed studies, k0", ylim=(0, 100))
        ax.set_title(f"Rejecting when R0 > {bound}", loc="left")
    axes[0].set_ylabel("Rejections (%)")
    axes[1].legend(loc="lower right")
    figure.suptitle(f"{MARK}Size and power of the test that no study is missing")
    yield "power", figure
