"""Every cell of Carter and others' study, and the contest of the methods over all of them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from trimfill.methods.catalogue import methods_of
from trimfill.simulations.carter import ALPHA, LABELS, Design, Outcome
from trimfill.simulations.monte_carlo import MARK, Simulated, average
from trimfill.style import GREY, method_style
from trimfill.summaries.intervals import Interval, leaders
from trimfill.tables.table import Cell, Table, percent, table
from trimfill.text import folded

Outcomes = Mapping[Design, Outcome]

_CELL_COLUMNS = {
    "k": "k",
    "delta": "δ",
    "tau": "τ",
    "censoring": "Censoring",
    "qrp": "Questionable practices",
    "method": "Method",
    "mean_error": "Mean error",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "rejection_rate": "Rejections",
    "significant_positive": "Significantly positive",
    "significant_negative": "Significantly negative",
    "fits": "Fits",
    "failed": "Failed",
}
_MEASURES = {"rmse": "Root mean squared error", "false_positives": "False positives, %", "power": "Power, %"}
_CONTEST_NOTE = (
    "Each cell has the same weight, and failed fits are dropped. Intervals are 95%, for Monte Carlo error.\n"
    f"A false positive is significant at {ALPHA:g}, in either direction, where δ = 0. "
    "Power counts the direction of δ only."
)


class Standing(NamedTuple):
    """One method over all the cells of one level of censoring. The rates are percentages."""

    rmse: Interval
    false_positives: Interval
    power: Interval


def tables(outcomes: Outcomes, settings: Mapping[str, Any]) -> list[Table]:
    return [_cells(outcomes, settings["carter"]["replications"]), _contest(outcomes, settings)]


def _cells(outcomes: Outcomes, replications: int) -> Table:
    rows = []
    for design, outcome in outcomes.items():
        delta, tau = (Cell(f"{value:g}", {"": value}) for value in (design.delta, design.tau))
        for method, own in outcome.by_method.items():
            rejections = own.significant_positive if method == "selection" else own.significant
            figures = [own.error, own.squared_error.root(), own.coverage, rejections]
            figures += [own.significant_positive, own.significant_negative]
            keys = [design.studies, delta, tau, design.censoring, "none", LABELS.get(method, method)]
            fits = own.error.replications
            rows.append([*keys, *(each.cell(3) for each in figures), fits, replications - fits])
    note = (
        "± is the Monte Carlo standard error. Failed fits are dropped. RE is the unadjusted effect, TF is "
        "L0, and 3PSM is the selection model. As in the paper, 3PSM rejects only with a positive estimate."
    )
    return table("cells", "Every cell of Carter and others' study", _CELL_COLUMNS, rows, note)


def _standing(outcomes: Outcomes, censoring: str, method: str) -> Standing:
    cells = [
        (each.delta, outcomes[each].by_method[method]) for each in outcomes if each.censoring == censoring
    ]
    rmse = average([own.squared_error for _, own in cells]).root()
    false_positives = [own.significant for delta, own in cells if delta == 0]
    power = [
        own.significant_positive if delta > 0 else own.significant_negative for delta, own in cells if delta
    ]
    return Standing(
        Interval.simulated(rmse.value, rmse.error), _percentage(false_positives), _percentage(power)
    )


def _percentage(rates: list[Simulated]) -> Interval:
    overall = average(rates)
    score = Interval.simulated(100 * overall.value, 100 * overall.error)
    return score._replace(high=min(score.high, 100.0))


def _contest(outcomes: Outcomes, settings: Mapping[str, Any]) -> Table:
    rows, methods = [], methods_of(settings)
    for censoring in settings["carter"]["censoring"]:
        standings = {method.name: _standing(outcomes, censoring, method.name) for method in methods}
        best = leaders({name: own.rmse for name, own in standings.items() if not math.isnan(own.rmse.value)})
        cells = [outcome for design, outcome in outcomes.items() if design.censoring == censoring]
        tried = len(cells) * settings["carter"]["replications"]
        for method in methods:
            rmse, false_positives, power = standings[method.name]
            scores = [rmse.cell(3), false_positives.cell(1), power.cell(1)]
            failed = tried - sum(cell.by_method[method.name].error.replications for cell in cells)
            verdict = "" if method.name not in best else "yes" if len(best) == 1 else "too close to call"
            rows.append([censoring, method.title, *scores, percent(failed, tried), verdict])
    columns = {"censoring": "Censoring", "method": "Method"} | _MEASURES
    columns |= {"failed_percent": "Failed", "smallest_error": "Smallest error"}
    title = "The methods in Carter and others' study, over all the cells of each level of censoring"
    note = f"{folded(_CONTEST_NOTE)} A figure is blank if the method gave no estimate in one of its cells."
    return table("contest", title, columns, rows, note)


def figures(outcomes: Outcomes, settings: Mapping[str, Any]) -> Iterator[tuple[str, Figure]]:
    methods, levels = methods_of(settings), settings["carter"]["censoring"]
    figure = Figure((7.5, 1.3 + len(levels) * (0.4 + 0.16 * len(methods))), layout="constrained")
    axes = figure.subplots(len(levels), len(_MEASURES), sharex="col", sharey=True, squeeze=False)
    for panels, censoring in zip(axes, levels, strict=True):
        for row, method in enumerate(methods):
            colour, marker = method_style(method.name)
            for ax, score in zip(panels, _standing(outcomes, censoring, method.name), strict=True):
                ax.hlines(row, score.low, score.high, color=colour, lw=2.2)
                ax.plot(score.value, row, marker, color=colour, ms=4.5, clip_on=False)
                ax.grid(color="0.93")
                ax.set_axisbelow(True)
        panels[0].set_title(f"Censoring: {censoring}", loc="left")
        panels[1].axvline(100 * ALPHA, color=GREY, lw=0.7, ls="--", zorder=1)
    for ax, label, limit in zip(axes[-1], _MEASURES.values(), (None, 100, 100), strict=True):
        ax.set(xlabel=label, xlim=(0, limit))
    axes[0, 0].set_yticks(range(len(methods)), [method.title for method in methods])
    axes[0, 0].set_ylim(len(methods) - 0.4, -0.6)
    figure.suptitle(f"{MARK}The methods in Carter and others' study")
    note = f"{_CONTEST_NOTE}\nA mark may hide its interval. The dashed line is the nominal level."
    figure.supxlabel(note, fontsize=7.5, color=GREY)
    yield "contest", figure
