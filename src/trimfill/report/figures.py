"""The figures of a run."""

from collections.abc import Iterator

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trimfill.kernels import codes
from trimfill.report.audit_tables import OPPOSITE_SIDE, effects_of_choices
from trimfill.report.bias_tables import kappas
from trimfill.report.summary import Summary
from trimfill.style import BLUE, ESTIMATOR_STYLES, GREY, INK, house_style
from trimfill.summaries.tally import Tally
from trimfill.text import counted

# Larger values share the last bar.
_LAST_K0, _LAST_ITERATION = 20, 10


def all_figures(summary: Summary) -> Iterator[tuple[str, Figure]]:
    with house_style():
        for kind, name in summary.types:
            yield f"histograms_{name.replace('-', '_')}", _histograms(summary, kind, name)
        yield "audit_choices", _choices(summary)
        if len(kappas(summary)[0]) > 1:
            yield "test_agreement", _agreement(summary)


def _histograms(summary: Summary, kind: int, name: str) -> Figure:
    """Shi and Lin's Figures 3 and 4."""
    figure = Figure((7.5, 5.2))
    spacing = {"left": 0.1, "right": 0.98, "top": 0.87, "bottom": 0.1, "hspace": 0.48, "wspace": 0.12}
    axes = figure.subplots(2, 3, sharey="row", gridspec_kw=spacing)
    for estimator, label in enumerate(codes.ESTIMATORS):
        fits = summary["fits"].where(type=kind, estimator=estimator)
        upper, lower = axes[:, estimator]
        _bars(upper, fits, "k0", [0, 5, 10, 15, _LAST_K0], BLUE)
        _bars(lower, fits.where(converged=1), "iterations", [1, 2, 4, 6, 8, _LAST_ITERATION], GREY)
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
    total = counted(summary["analyses"].where(type=kind).total, "meta-analysis", "meta-analyses")
    figure.suptitle(f"{summary.mark}Trim-and-fill in {total} with {name} outcomes")
    return figure


def _bars(ax: Axes, fits: Tally, key: str, ticks: list[int], colour: str) -> None:
    first, last = ticks[0], ticks[-1]
    heights = np.bincount(np.minimum(fits[key], last), fits.count, last + 1)[first:]
    ax.bar(np.arange(first, last + 1), heights, 0.85, color=colour, lw=0)
    ax.set_xticks(ticks, [*map(str, ticks[:-1]), f"{last}+"])


def _annotate(ax: Axes, text: str) -> None:
    ax.text(0.97, 0.97, text, transform=ax.transAxes, ha="right", va="top", fontsize=8, color=INK)


def _choices(summary: Summary) -> Figure:
    effects = [effect for effect in effects_of_choices(summary) if effect.analyses]
    # A choice that the run itself made has nothing to show.
    labels = list(
        dict.fromkeys(each.choice for each in effects if each.changes_k0 or each.changes_conclusion)
    )
    labels = labels or list(dict.fromkeys(each.choice for each in effects))
    figure = Figure((7.5, 4.2))
    axes = figure.subplots(
        1,
        2,
        sharey=True,
        gridspec_kw={"left": 0.28, "right": 0.98, "top": 0.84, "bottom": 0.2, "wspace": 0.1},
    )
    for ax, field, title in zip(
        axes, ("changes_k0", "changes_conclusion"), ("Changes k0", "Changes the conclusion"), strict=True
    ):
        for estimator, (colour, marker) in enumerate(ESTIMATOR_STYLES):
            own = [each for each in effects if each.estimator == estimator and each.choice in labels]
            shares = [100 * getattr(each, field) / each.analyses for each in own]
            rows = [labels.index(each.choice) + 0.2 * (estimator - 1) for each in own]
            ax.hlines(rows, 0, shares, color=colour, lw=0.7)
            ax.plot(
                shares, rows, marker, color=colour, ms=4.5, clip_on=False, label=codes.ESTIMATORS[estimator]
            )
        if OPPOSITE_SIDE in labels[1:]:
            ax.axhline(labels.index(OPPOSITE_SIDE) - 0.5, color=GREY, lw=0.6, ls="--")
        ax.set_title(title, loc="left", y=1)
        ax.set_xlabel("% of meta-analyses")
        ax.set_xlim(0, max(ax.get_xlim()[1], 1))
        ax.tick_params(axis="y", length=0)
        ax.grid(axis="x", color="0.92")
        ax.set_axisbelow(True)
    axes[0].set_yticks(range(len(labels)), labels)
    axes[0].set_ylim(len(labels) - 0.5, -0.5)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="lower center", ncols=3, bbox_to_anchor=(0.63, 0))
    total = counted(summary.flow["analyses"], "meta-analysis", "meta-analyses")
    figure.suptitle(f"{summary.mark}What each choice changes, in {total}")
    return figure


def _agreement(summary: Summary) -> Figure:
    names, kappa, source = kappas(summary)
    # The matrix is symmetric, so the half below the diagonal says it all.
    lower = np.where(np.tri(len(names), k=-1, dtype=bool), kappa, np.nan)[1:, :-1]
    figure = Figure((7.5, 6.6))
    ax = figure.add_axes((0.16, 0.16, 0.81, 0.76))
    edges = np.arange(len(names)) - 0.5
    mesh = ax.pcolormesh(edges, edges, lower, cmap="Blues", vmin=0, vmax=1)
    for row, column in np.argwhere(np.isfinite(lower)):
        value = lower[row, column]
        shown = f"{round(value, 2) + 0.0:.2f}"
        ax.text(
            column, row, shown, ha="center", va="center", fontsize=7, color="white" if value > 0.6 else INK
        )
    ax.set_xticks(range(len(names) - 1), names[:-1], rotation=45, ha="right", rotation_mode="anchor")
    ax.set_yticks(range(len(names) - 1), names[1:])
    ax.invert_yaxis()
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    figure.colorbar(mesh, figure.add_axes((0.87, 0.6, 0.02, 0.3)), label="Cohen's kappa")
    figure.suptitle(
        f"{summary.mark}Agreement between tests on {source} P < {summary.settings['bias_alpha']:g}"
    )
    return figure
