"""Lin's Tables 1 to 4 from our simulation, each figure beside the published one, and power plots."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trimfill.arrays import Floats
from trimfill.simulations.lin import Design, Outcome
from trimfill.simulations.monte_carlo import MARK, rate
from trimfill.simulations.published import GAP_NOTE, Comparison, agreement, published_rows
from trimfill.style import BLUE, GREY, INK, ORANGE
from trimfill.tables.table import Cell, Table, number, table

Outcomes = Mapping[Design, Outcome]

_THEIR_REPLICATIONS, _THEIR_ALPHA = 500, 0.1
_GAP_NOTE = f"{GAP_NOTE} For log odds ratios it also allows for each study's own draw of control risks."
_SOURCES = ("resampled", "theoretical")
_TABLES = {("SMD", 20): "Table 1", ("SMD", 50): "Table 2", ("logOR", 20): "Table 3", ("logOR", 50): "Table 4"}
_SCENARIO_STYLES = {"i": (BLUE, "o"), "ii": (ORANGE, "s"), "iii": (GREY, "^")}


@cache
def _published() -> dict[tuple[Design, str], tuple[str, str]]:
    """The file has a row for each test and setting, and a column for each cell, as the paper's tables do."""
    found = {}
    for row in published_rows("lin_published.csv"):
        studies, risks = int(row["studies"]), tuple(map(float, row["risks"].split()))
        base = Design(studies, risks, float(row["tau"]), float(row["theta"]))
        cells = {"none": base} | {
            f"{share} {scenario}": replace(base, suppressed=round(share * studies), scenario=scenario)
            for share, scenario in product((0.2, 0.4), _SCENARIO_STYLES)
        }
        for column, design in cells.items():
            found[design, row["test"]] = row[column].partition("/")[::2]
    return found


def _comparisons(
    design: Design, outcome: Outcome, settings: Mapping[str, Any]
) -> Iterator[tuple[str, list[Comparison]]]:
    comparable, replications = settings["bias_alpha"] == _THEIR_ALPHA, settings["lin"]["replications"]
    for index, test in enumerate((*design.tests, "hybrid")):
        paper = _published().get((design, test), ("", "")) if comparable else ("", "")
        here = (rate(share, replications, 100) for share in outcome.rejected[:, index])
        both = zip(here, paper, 100 * outcome.draw_sd[:, index], strict=True)
        yield test, [Comparison(ours, theirs, _THEIR_REPLICATIONS, sd) for ours, theirs, sd in both]


def _groups(outcomes: Outcomes) -> dict[tuple[str, int], list[Design]]:
    groups: dict[tuple[str, int], list[Design]] = {}
    for design in sorted(outcomes, key=lambda design: (bool(design.risks), design.studies)):
        groups.setdefault((design.measure, design.studies), []).append(design)
    return groups


def _setting(design: Design) -> str:
    risks = ", control risks {:g} to {:g}".format(*design.risks) if design.risks else ""
    return f"θ = {design.theta:g}, τ = {design.tau:g}{risks}"


def _cell_name(design: Design) -> str:
    return f"m = {design.suppressed} {design.scenario}".strip()


def tables(outcomes: Outcomes, settings: Mapping[str, Any]) -> list[Table]:
    grid, made, compared = settings["lin"], [], []
    note = (
        f"Rejections (%) at {settings['bias_alpha']:g} by resampled P values and, in brackets, "
        "theoretical ones, with m studies suppressed by scenario i, ii or iii. "
        f"{grid['replications']:,} replications of {grid['resamples']:,} resamples; "
        f"no Monte Carlo error is above {50 / grid['replications'] ** 0.5:.1f}. "
        "The table `cells` gives each."
    )
    long_rows = []
    for (measure, studies), designs in _groups(outcomes).items():
        label = _TABLES.get((measure, studies), "Design")
        rows: dict[tuple[str, str], list[Cell]] = {}
        for design in designs:
            for test, both in _comparisons(design, outcomes[design], settings):
                rows.setdefault((_setting(design), test), []).append(_wide_cell(both))
                keys = [measure, studies, " to ".join(map(str, design.risks)), number(design.tau, 2)]
                keys += [number(design.theta, 2), design.suppressed, design.scenario, test]
                spreads = (number(each.draw_sd, 1) for each in reversed(both))
                long_rows.append([*keys, *both[0].cells(1), *both[1].cells(1), *spreads])
                what = f"{_setting(design)}, {_cell_name(design)}, {test}"
                for source, each in zip(_SOURCES, both, strict=True):
                    compared.append((label, f"{what}, {source}", each))
        cells = {f"m{design.suppressed}{design.scenario}": _cell_name(design) for design in designs}
        title = f"Lin's {label}. Type I error and power with {studies} studies of {measure}"
        columns = {"setting": "Setting", "test": "Test"} | cells
        wide_rows = [[*keys, *row] for keys, row in rows.items()]
        made.append(table(f"{measure.lower()}_{studies}", title, columns, wide_rows, note))
    columns = {"measure": "Measure", "studies": "N", "risks": "Control risks", "tau": "τ", "theta": "θ"}
    columns |= {"suppressed": "m", "scenario": "Scenario", "test": "Test"}
    for source in _SOURCES:
        columns |= {source: source.title(), f"{source}_published": "Published", f"{source}_z": "z"}
    columns |= {"draw_sd": "SD between draws, theoretical", "resampled_draw_sd": "and resampled"}
    every = table(
        "cells", "Every cell of Lin's study, beside the published one", columns, long_rows, _GAP_NOTE
    )
    return [*made, every, *agreement(compared, _GAP_NOTE)]


def _wide_cell(both: list[Comparison]) -> Cell:
    resampled, theoretical = (float(each.here.value) for each in both)
    values = {"_resampled": round(resampled, 6), "_theoretical": round(theoretical, 6)}
    return Cell(f"{resampled:.0f} ({theoretical:.0f})", values)


def figures(outcomes: Outcomes, settings: Mapping[str, Any]) -> Iterator[tuple[str, Figure]]:
    for (measure, studies), designs in _groups(outcomes).items():
        panels = list(dict.fromkeys(design.unsuppressed for design in designs))
        tests = (*designs[0].tests, "hybrid")
        across, most = min(len(panels), 4), max(design.suppressed for design in designs)
        down = -(-len(panels) // across)
        figure = Figure((9, 1.1 + down * (0.8 + 0.17 * len(tests))), layout="constrained")
        axes = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False)
        for ax, panel in zip(axes.flat, panels, strict=False):
            shown = [each for each in designs if each.unsuppressed == panel and each.suppressed in (0, most)]
            _panel(ax, {each: outcomes[each].rejected[0] for each in shown}, 100 * settings["bias_alpha"])
            ax.set_title(_setting(panel).replace(", control", "\ncontrol"), loc="left")
        for ax in axes.flat[len(panels) :]:
            ax.set_visible(False)
        for ax in axes[-1]:
            ax.set_xlabel("Rejections (%)")
        axes[0, 0].set_yticks(range(len(tests)), tests)
        axes[0, 0].set(xlim=(0, 100), ylim=(len(tests) - 0.5, -0.5))
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        figure.suptitle(
            f"{MARK}Type I error and power by resampled P values, with {studies} studies of {measure}"
        )
        yield f"power_{measure.lower()}_{studies}", figure


def _panel(ax: Axes, shares: Mapping[Design, Floats], level: float) -> None:
    ax.axvline(level, color=GREY, lw=0.7, ls="--")
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    for design, values in shares.items():
        colour, marker = _SCENARIO_STYLES.get(design.scenario, (INK, "x"))
        scenario = f"{design.suppressed} suppressed, scenario {design.scenario}"
        label, rows = scenario if design.suppressed else "None suppressed", np.arange(len(values))
        ax.plot(100 * values, rows, marker, color=colour, mfc="none", ms=5, label=label, clip_on=False)
