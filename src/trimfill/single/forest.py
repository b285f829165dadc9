"""A forest-style plot of every method's estimate for one meta-analysis."""

import math
from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from trimfill.methods.catalogue import REASONS
from trimfill.single import comparison, display, funnel
from trimfill.single.result import TrimFillResult
from trimfill.style import GREY, INK, house_style, method_style
from trimfill.text import printable


def draw(fits: Sequence[TrimFillResult], adjustments: pd.DataFrame, scale: display.Scale) -> Figure:
    first, estimates = fits[0], comparison.all_estimates(fits, adjustments)
    low, high = min(estimates["ci_low"].min(), 0), max(estimates["ci_high"].max(), 0)
    low, high = low - 0.05 * (high - low), high + 0.05 * (high - low)
    with house_style():
        figure = Figure((7.5, 1.3 + 0.32 * len(estimates)), layout="constrained")
        ax, figures = figure.subplots(), []
        ax.axvline(0, color=GREY, lw=0.8)
        ax.axvline(first.observed.theta, color=INK, lw=0.8, ls=":")
        for place, row in enumerate(estimates.itertuples()):
            if math.isnan(row.theta):
                blank = {"facecolor": "white", "edgecolor": "none", "pad": 1}
                reason = f" {REASONS[row.reason]}"
                ax.text(low, place, reason, va="center", fontsize=8, color=GREY, bbox=blank)
                figures.append("no estimate")
                continue
            colour, marker = method_style(row.method)
            ax.hlines(place, row.ci_low, row.ci_high, color=colour, lw=1.4)
            ax.plot(row.theta, place, marker, color=colour, ms=6)
            figures.append("{} ({})".format(*comparison.effect_and_interval(row, first, scale)))
        ax.set_xlim(low, high)
        ax.set_ylim(len(estimates) - 0.4, -0.6)
        ax.set_yticks(range(len(estimates)), estimates["title"])
        beside = ax.secondary_yaxis("right")
        beside.set_yticks(range(len(estimates)), figures)
        for each, edge in ((ax, "left"), (beside, "right")):
            each.tick_params(axis="y", length=0)
            each.spines[edge].set_visible(False)
        funnel.label_effects(ax, scale, low, high)
        ax.set_title(f"Estimates with {first.level:g}% intervals; {comparison.favoured(adjustments)}")
        if first.analysis_id:
            figure.suptitle(printable(first.analysis_id[:100]))
    return figure
