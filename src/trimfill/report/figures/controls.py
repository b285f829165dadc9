"""What L0 finds, beside what it finds in twins with no publication bias."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trimfill.arrays import Floats
from trimfill.style import BLUE, GREY, INK
from trimfill.summaries.excess import HEADLINES, headline
from trimfill.summaries.summary import Summary
from trimfill.text import counted

_ROWS, _APART = np.arange(len(HEADLINES)), 0.19
_PALE = "#b9bfc9"


def draw(summary: Summary, name: str) -> Figure:
    height = 1.45 + 1.95 * len(summary.types)
    figure = Figure((7.5, height))
    spacing = {"left": 0.31, "right": 0.98, "top": 1 - 0.7 / height, "bottom": 0.95 / height}
    spacing |= {"wspace": 0.08, "hspace": 0.2}
    grid = figure.add_gridspec(len(summary.types), 2, width_ratios=(4, 3), **spacing)
    axes = grid.subplots(sharex="col", sharey=True, squeeze=False)
    for (kind, outcome), (left, right) in zip(summary.types, axes, strict=True):
        matched, redrawn = (
            np.array([headline(summary, outcome, "L0", twin, finding) for finding in HEADLINES]).T
            for twin in ("matched", "redrawn")
        )
        _shares(left, redrawn)
        _excess(right, redrawn, -_APART, "Redrawn twins", BLUE, "o")
        _excess(right, matched, _APART, "Matched twins", GREY, "D")
        right.axvline(0, color=INK, lw=0.7)
        analyses = counted(summary.flow.of_type(kind), "meta-analysis", "meta-analyses")
        left.set_title(f"{outcome.capitalize()} outcomes: {analyses}", loc="left", y=1)
    axes[0, 0].set_yticks(_ROWS, HEADLINES.values())
    axes[0, 0].set(ylim=(len(_ROWS) - 0.5, -0.5), xlim=(0, 1.1 * axes[0, 0].get_xlim()[1]))
    for ax, label in zip(axes[-1], ("% of meta-analyses", "Excess, in points (95% interval)"), strict=True):
        ax.set_xlabel(label)
        box = ax.get_position()
        figure.legend(*ax.get_legend_handles_labels(), loc="lower left", bbox_to_anchor=(box.x0, 0))
    figure.suptitle(f"{summary.mark}What L0 finds, and what it would find with no publication bias")
    return figure


def _shares(ax: Axes, values: Floats) -> None:
    series = ((-_APART, "Observed", BLUE), (_APART, "Expected, in simulated (redrawn) twins", _PALE))
    for shares, (shift, label, colour) in zip(values, series, strict=False):
        bars = ax.barh(_ROWS + shift, shares, 2 * _APART, color=colour, lw=0, label=label)
        ax.bar_label(bars, fmt="%.1f", padding=3, fontsize=8, color=INK)
    ax.tick_params(axis="y", length=0)


def _excess(ax: Axes, values: Floats, shift: float, label: str, colour: str, marker: str) -> None:
    excess, low, high = values[2:]
    ax.hlines(_ROWS + shift, low, high, color=colour, lw=1.1)
    face = colour if shift < 0 else "white"
    ax.plot(excess, _ROWS + shift, marker, color=colour, mfc=face, ms=4.5, label=label)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(True, axis="x", color="0.92")
    ax.set_axisbelow(True)
