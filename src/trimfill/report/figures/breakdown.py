"""The main findings for each group, beside their controls."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trimfill.arrays import Floats
from trimfill.style import BLUE, GREY, INK
from trimfill.summaries.breakdown import as_frame
from trimfill.summaries.summary import Summary

_MOST_GROUPS, _LONGEST_LABEL, _APART = 20, 26, 0.2


@dataclass(frozen=True)
class _Panel:
    """`value` and `control` are columns of the table. With no control, a line is drawn at 1."""

    title: str
    value: str
    control: str = ""
    legend: tuple[str, str] = ("Observed", "Simulated twins")


_PANELS = (
    _Panel("L0 imputes studies,\n% of meta-analyses", "imputes_percent", "imputes_expected_percent"),
    _Panel(
        "Loses significance,\n% of meta-analyses",
        "loses_significance_percent",
        "loses_significance_expected_percent",
    ),
    _Panel("Caliper ratio,\nagainst the twins", "caliper_ratio"),
    _Panel(
        *("Median probability\nof an effect", "median_prob_effect", "median_prob_effect_no_bias"),
        ("Model average", "Without bias models"),
    ),
)


def draw(summary: Summary, name: str) -> Figure:
    groups = as_frame(summary)
    panels = [panel for panel in _PANELS if groups[panel.value].notna().any()]
    labels: list[str] = []
    rows: list[int] = []
    shown = []
    for column, own in groups.groupby("column", sort=False):
        largest = own.nlargest(_MOST_GROUPS, "analyses").sort_index()
        cut = f", {len(largest)} largest of {len(own):,}" if len(largest) < len(own) else ""
        rows += range(len(labels) + 1, len(labels) + 1 + len(largest))
        labels.append(_shortened(str(column)) + cut)
        labels += [f"{_shortened(group.value)} ({group.analyses:,})" for group in largest.itertuples()]
        shown.append(largest)

    figure = Figure((2 + 1.85 * max(len(panels), 3), 1.7 + 0.27 * len(labels)), layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for ax, panel in zip(axes, panels, strict=True):
        _draw_panel(ax, panel, pd.concat(shown), np.array(rows, np.float64))
    axes[0].set_yticks(range(len(labels)), labels)
    axes[0].set_ylim(len(labels) - 0.4, -0.4)
    for row, label in enumerate(axes[0].get_yticklabels()):
        label.set_fontweight("normal" if row in rows else "bold")
    figure.suptitle(f"{summary.mark}The findings by group (number of meta-analyses), with 95% intervals")
    return figure


def _shortened(label: str) -> str:
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[1 - half :]}"


def _draw_panel(ax: Axes, panel: _Panel, groups: pd.DataFrame, rows: Floats) -> None:
    has_control = bool(panel.control) and groups[panel.control].notna().any()
    series = [(panel.value, BLUE, BLUE, "o", -_APART if has_control else 0)]
    if has_control:
        series.append((panel.control, GREY, "white", "D", _APART))
    for (column, colour, face, marker, shift), label in zip(series, panel.legend, strict=False):
        heights, stem = rows + shift, column.removesuffix("_percent")
        if f"{stem}_low" in groups:
            ax.hlines(heights, groups[f"{stem}_low"], groups[f"{stem}_high"], color=colour, lw=1.1)
        ax.plot(groups[column], heights, marker, color=colour, mfc=face, ms=4.5, label=label, clip_on=False)
    if has_control:
        ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=2.2, handletextpad=0.2, fontsize=8
        )
    if panel.control:
        ax.set_xlim(0, 1 if "prob" in panel.value else None)
    else:
        ax.axvline(1, color=INK, lw=0.7)
    ax.set_title(panel.title)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(True, axis="x", color="0.92")
    ax.set_axisbelow(True)
