"""The studies' z values, with those of their twins over them."""

import numpy as np
from matplotlib.figure import Figure

from trimfill.kernels.codes import BIN_WIDTH, BINS, BINS_BELOW_STEP, STEP
from trimfill.style import BLUE, INK, ORANGE
from trimfill.summaries.caliper import WINDOW, observed_ratio
from trimfill.summaries.summary import Summary

_PALE = "#b9cbe3"


def draw(summary: Summary, name: str) -> Figure:
    figure = Figure((7.5, 3.6))
    spacing = {"left": 0.09, "right": 0.98, "top": 0.77, "bottom": 0.24, "wspace": 0.18}
    axes = figure.subplots(1, len(summary.types), squeeze=False, gridspec_kw=spacing)[0]
    # The last bin has no upper edge, and is not drawn.
    edges = np.maximum(STEP + BIN_WIDTH * (np.arange(BINS) - BINS_BELOW_STEP), 0)
    in_windows = np.abs((edges[1:] + edges[:-1]) / 2 - STEP) < WINDOW
    for (kind, outcome), ax in zip(summary.types, axes, strict=True):
        own, of_twins = (summary["z"].where(type=kind, of_twins=each) for each in range(2))
        observed, expected = (
            np.bincount(each["bin"], each.count, BINS)[:-1] * BIN_WIDTH / np.diff(edges)
            for each in (own, of_twins)
        )
        ax.stairs(observed, edges, fill=True, color=_PALE, lw=0, label="Studies")
        counted, of_one_twin = observed * in_windows, expected / summary.settings["twins"]
        ax.stairs(counted, edges, fill=True, color=BLUE, lw=0, label="Those that the ratio counts")
        label = "Simulated twins, with no publication bias"
        ax.stairs(of_one_twin, edges, baseline=None, color=ORANGE, lw=1.4, label=label)
        ax.axvline(STEP, color=INK, lw=0.7, ls="--")
        ratio, low, high = observed_ratio(summary, outcome)
        words = "Too few studies for an interval"
        if low > 0:
            words = f"Caliper ratio {ratio:.2f} ({low:.2f} to {high:.2f})"
        ax.set_title(f"{outcome.capitalize()} outcomes\n{words}", loc="left", y=1)
        beyond = f"{own.where(bin=BINS - 1).total:,} of {own.total:,} lie\nfurther out"
        ax.text(0.98, 0.96, beyond, ha="right", va="top", transform=ax.transAxes)
        ax.set_xticks([0, 1, STEP, 3, 4, 5], ["0", "1", f"{STEP:g}", "3", "4", "5"])
        ax.set(xlim=(0, edges[-1]), xlabel="|z|, the effect over its standard error")
    axes[0].set_ylabel(f"Studies per {BIN_WIDTH:g} of z")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="lower center", ncols=3)
    figure.suptitle(f"{summary.mark}Is there a jump at P = 0.05?")
    return figure
