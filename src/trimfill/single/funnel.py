"""Funnel plots of a fit: observed studies as filled dots, imputed ones as open dots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from trimfill.arrays import Floats
from trimfill.errors import TrimfillError
from trimfill.methods.options import choose
from trimfill.single.display import Scale, scale_of
from trimfill.single.fit import Fit
from trimfill.style import BLUE, GREY, INK, ORANGE, house_style
from trimfill.text import printable

_USUAL_CONTOURS = (0.1, 0.05, 0.01)
_PANEL_INCHES = 4.6
_COMPACT_LEGEND: dict[str, Any] = {"ncols": 3, "fontsize": 8, "columnspacing": 1, "handlelength": 1.6}


@dataclass(frozen=True)
class FunnelStyle:
    by_precision: bool
    contours: tuple[float, ...]
    scale: Scale


def funnel_style(y: str, contours: bool | Sequence[float], eform: bool | str) -> FunnelStyle:
    usual = _USUAL_CONTOURS if contours is True else ()
    levels = usual if isinstance(contours, bool) else tuple(np.ravel(contours))
    if not all(isinstance(level, Real) and 0 < float(level) < 1 for level in levels):
        raise TrimfillError(f"contours must be True, False, or P values between 0 and 1, not {contours!r}")
    by_precision = choose("y", y, ("se", "precision")) == "precision"
    return FunnelStyle(by_precision, tuple(sorted(levels, reverse=True)), scale_of(eform))


def new_axes() -> Axes:
    from matplotlib import pyplot

    with house_style():
        return pyplot.subplots(figsize=(5.6, 4.8), layout="constrained")[1]


def panels(fits: Sequence[Fit], style: FunnelStyle, with_before: bool) -> Figure:
    """A panel for each fit of one meta-analysis, on common axes, perhaps after the unfilled one."""
    shown = [(fits[0], False)] * with_before + [(fit, True) for fit in fits]
    columns = 2 if len(shown) == 4 else len(shown)
    rows = len(shown) // columns
    with house_style():
        figure = Figure((max(_PANEL_INCHES * columns, 5.6), _PANEL_INCHES * rows), layout="constrained")
        span = _span(fits)
        for ax, (fit, filled) in zip(figure.subplots(rows, columns, squeeze=False).flat, shown, strict=True):
            draw(ax, fit, style, filled, span)
        if fits[0].analysis_id:
            figure.suptitle(printable(fits[0].analysis_id[:100]))
    return figure


def draw(
    ax: Axes, fit: Fit, style: FunnelStyle, filled: bool = True, span: tuple[float, float] | None = None
) -> Axes:
    se = np.sqrt(fit.vi)
    if style.by_precision:
        edge = np.geomspace(se.min() / 1.08, se.max() * 50, 200)
    else:
        edge = np.array([0, se.max() * 1.08])

    def height(values: Any) -> Floats:
        return np.asarray(1 / values if style.by_precision else values)

    low, high = span or _span([fit])
    with house_style():
        _shade(ax, style.contours, edge, height(edge), max(abs(low), abs(high)))
        centre = (fit.adjusted if filled else fit.observed).theta
        margin = special.ndtri(0.5 + fit.level / 200) * edge
        ax.plot(centre - margin, height(edge), ":", color=GREY, lw=1.1, label=f"Pseudo {fit.level:g}% limits")
        ax.plot(centre + margin, height(edge), ":", color=GREY, lw=1.1)
        observed = fit.observed.theta
        ax.axvline(observed, color=INK, lw=1, label=f"Observed: {style.scale.shown(observed):.3g}")
        size = 26 if len(se) < 200 else 6
        ax.scatter(
            fit.yi, height(se), size, color=BLUE, lw=0, zorder=3, label=f"Studies ({fit.k_observed:,})"
        )
        if filled:
            ax.axvline(
                centre, color=ORANGE, lw=1.3, ls="--", label=f"Adjusted: {style.scale.shown(centre):.3g}"
            )
            imputed = fit.imputed
            marks = {"facecolor": "white", "edgecolor": ORANGE, "lw": 1.2, "zorder": 3}
            ax.scatter(imputed["yi"], height(imputed["sei"]), size, label=f"Imputed ({fit.k0:,})", **marks)  # type: ignore[arg-type]
        ax.set_xlim(low, high)
        ax.set_ylim((0, 1 / edge[0]) if style.by_precision else (edge[1], 0))
        label_effects(ax, style.scale, low, high)
        ax.set_ylabel("Precision (1/SE)" if style.by_precision else "Standard error")
        ax.set_title(f"Filled by {fit.estimator}, on the {fit.side}" if filled else "Observed")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), **_COMPACT_LEGEND)
    return ax


def _span(fits: Sequence[Fit]) -> tuple[float, float]:
    first = fits[0]
    margin = special.ndtri(0.5 + first.level / 200) * math.sqrt(max(first.vi))
    centres = np.array([first.observed.theta, *(fit.adjusted.theta for fit in fits)])
    values = np.concatenate(
        [first.yi, centres - margin, centres + margin, *(fit.imputed["yi"] for fit in fits)]
    )
    return values.min() - 0.06 * np.ptp(values), values.max() + 0.06 * np.ptp(values)


def _shade(ax: Axes, levels: Sequence[float], se: Floats, heights: Floats, reach: float) -> None:
    """Where a study of that SE would be significant at each level, ever darker."""
    for level, grey in zip(levels, np.linspace(0.94, 0.78, len(levels)), strict=True):
        inner = -special.ndtri(level / 2) * se
        outer = np.maximum(inner, reach)
        ax.fill_betweenx(heights, inner, outer, color=str(grey), lw=0, zorder=0, label=f"P < {level:g}")
        ax.fill_betweenx(heights, -outer, -inner, color=str(grey), lw=0, zorder=0)


def label_effects(ax: Axes, scale: Scale, low: float, high: float) -> None:
    """Name the horizontal axis. Effects stay on the scale of the analysis; only its ticks change."""
    ax.set_xlabel(scale.axis)
    if scale.to_natural is np.exp:
        _label_as_ratios(ax, low, high)
    elif scale.to_natural:
        _label_within_bounds(ax, scale, low, high)


def _label_as_ratios(ax: Axes, low: float, high: float) -> None:
    smallest, largest = np.exp(np.clip([low, high], -700, 700))
    steps = (1.0, 2.0, 5.0) if high - low < 6 else (1.0,)
    locator = ticker.MaxNLocator(6) if high - low < 2 else ticker.LogLocator(subs=steps, numticks=9)
    ratios = [ratio for ratio in locator.tick_values(smallest, largest) if smallest <= ratio <= largest]
    ax.set_xticks(np.log(ratios), [f"{ratio:g}" for ratio in ratios])


def _label_within_bounds(ax: Axes, scale: Scale, low: float, high: float) -> None:
    """Ticks at round correlations or proportions, and then near the bounds, where the axis is stretched."""
    assert scale.to_natural
    grid = np.linspace(low, high, 4001)
    natural = scale.to_natural(grid)
    even = ticker.MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(natural[0], natural[-1])
    small = [step * 10.0**-power for step in (1, 5, 2) for power in range(1, 8)]
    ticks: dict[float, float] = {}
    floor = scale.shown(-math.inf)
    for value in [*sorted(even, key=abs), *(near for gap in small for near in (1 - gap, floor + gap))]:
        place = float(np.interp(value, natural, grid))
        if natural[0] < value < natural[-1] and all(abs(place - tick) > (high - low) / 12 for tick in ticks):
            ticks[place] = round(value, 10) + 0.0
    ax.set_xticks(sorted(ticks), [f"{ticks[place]:.8g}" for place in sorted(ticks)])
