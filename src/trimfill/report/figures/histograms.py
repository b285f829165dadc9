"""Shi and Lin's Figures 3 and 4."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trimfill.arrays import Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.kernels import codes
from trimfill.style import BLUE, GREY, INK, ORANGE
from trimfill.summaries.summary import Summary
from trimfill.summaries.tally import Tally
from trimfill.text import counted

# Larger values share the last bar.
_TICKS = {"k0": (0, 5, 10, 15, 20), "iterations": (1, 2, 4, 6, 8, 10)}
_SPACING = {"left": 0.1, "right": 0.98, "top": 0.87, "hspace": 0.48, "wspace": 0.12}
_OUTLINE = "Expected with no publication bias, from simulated (redrawn) twins"


def draw(summary: Summary, name: str) -> Figure:
    outcome = name.removeprefix("histograms_").replace("_", "-")
    kinds = [kind for kind, each in summary.types if each == outcome]
    if not kinds:
        raise TrimfillError(f"no meta-analysis has a {outcome} outcome, so there is no figure {name}")
    kind, twins, figure = kinds[0], summary.settings["twins"], Figure((7.5, 5.2))
    spacing = _SPACING | {"bottom": 0.15 if twins else 0.1}
    axes = figure.subplots(2, 3, sharey="row", gridspec_kw=spacing)
    for estimator, label in enumerate(codes.ESTIMATORS):
        fits = summary["fits"].where(type=kind, estimator=estimator)
        upper, lower = axes[:, estimator]
        _bars(upper, fits, "k0", BLUE)
        _bars(lower, fits.where(converged=1), "iterations", GREY)
        for ax, key in zip((upper, lower), _TICKS, strict=True) if twins else ():
            values, heights = _heights(summary[f"twins_{key}"].where(type=kind, estimator=estimator), key)
            edges = np.append(values, values[-1] + 1) - 0.5
            ax.stairs(heights / twins, edges, color=ORANGE, lw=1.1, label=_OUTLINE)
        upper.set_title(f"({'ABC'[estimator]}) {label}", loc="left", y=1)
        lower.set_title(f"({'DEF'[estimator]}) {label}", loc="left", y=1)
        upper.set_xlabel("Missing studies, k0")
        lower.set_xlabel("Iterations to converge")
        _annotate(upper, f"k0 = 0: {fits.where(k0=0).total / fits.total:.1%}\nlargest: {fits['k0'].max():,}")
        _annotate(lower, f"not converged: {fits.where(converged=0).total:,}")
    for ax in axes[:, 0]:
        ax.set_ylabel("Meta-analyses")
        ax.set_ylim(0, 1.12 * ax.get_ylim()[1])
        ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        ax.yaxis.set_major_formatter("{x:,.0f}")
    if twins:
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="lower center")
    total = counted(summary.flow.of_type(kind), "meta-analysis", "meta-analyses")
    figure.suptitle(f"{summary.mark}Trim-and-fill in {total} with {outcome} outcomes")
    return figure


def _heights(fits: Tally, key: str) -> tuple[Ints, Floats]:
    first, *_, last = _TICKS[key]
    heights = np.bincount(np.minimum(fits[key], last), fits.count, last + 1)[first:]
    return np.arange(first, last + 1), heights.astype(float)


def _bars(ax: Axes, fits: Tally, key: str, colour: str) -> None:
    ticks = _TICKS[key]
    ax.bar(*_heights(fits, key), 0.85, color=colour, lw=0)
    ax.set_xticks(ticks, [*map(str, ticks[:-1]), f"{ticks[-1]}+"])


def _annotate(ax: Axes, text: str) -> None:
    ax.text(0.97, 0.97, text, transform=ax.transAxes, ha="right", va="top", fontsize=8, color=INK)
