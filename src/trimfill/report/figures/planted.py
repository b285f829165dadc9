"""Each method's error, coverage and false positives under each planted bias."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trimfill.kernels.adjustment_codes import ADJUSTMENTS, PLANTED_TITLES, SCENARIOS
from trimfill.style import GREY, method_style
from trimfill.summaries.planted import Performance
from trimfill.summaries.summary import Summary
from trimfill.text import counted

_HEADINGS = (
    "Nothing is suppressed",
    "The least favourable quarter of effects is suppressed",
    "Three in four non-significant studies are suppressed",
)
_METHODS = ("unadjusted", "R0", "L0", "Q0", "L0_true_side", *ADJUSTMENTS)


def draw(summary: Summary, name: str) -> Figure:
    figure = Figure((7.5, 7.6))
    spacing = {"left": 0.21, "right": 0.98, "top": 0.9, "bottom": 0.15, "hspace": 0.27, "wspace": 0.16}
    axes = figure.subplots(3, 4, sharex="col", sharey=True, width_ratios=(1.5, 1, 1, 1), gridspec_kw=spacing)
    level, alpha = summary.settings["level"], 100 * summary.settings["alpha"]
    for panels, scenario, letter, heading in zip(axes, SCENARIOS, "ABC", _HEADINGS, strict=True):
        for row, method in enumerate(_METHODS):
            _marks(panels, row, summary, scenario, method)
        for ax, ideal in zip(panels, (0, 0, level, alpha), strict=True):
            ax.axvline(ideal, color=GREY, lw=0.7, ls="--", zorder=1)
            ax.tick_params(axis="y", length=0)
            ax.grid(color="0.93")
            ax.set_axisbelow(True)
        panels[0].set_title(f"({letter}) {heading}", loc="left", y=1)
    axes[0, 0].set_yticks(range(len(_METHODS)), [PLANTED_TITLES[method] for method in _METHODS])
    axes[0, 0].set_ylim(len(_METHODS) - 0.4, -0.6)
    labels = (
        "Error: median\nand quartiles",
        "Median\nabsolute error",
        f"Coverage of the\n{level:g}% interval, %",
        "False\npositives, %",
    )
    for ax, label in zip(axes[-1], labels, strict=True):
        ax.set_xlabel(label)
    axes[0, -1].set_xlim(left=0)
    designs = counted(summary.flow.analyses, "design")
    figure.suptitle(f"{summary.mark}Adjusting for a planted bias, simulated on {designs}")
    note = (
        f"{counted(summary.settings['planted'], 'replication')} of each. Errors are in SEs of the "
        "meta-analysis that lent the design, whose effect is the truth;\nfor false positives the truth is "
        "zero. Dashed lines are ideal. Thick bars, which a mark may hide, span ±2 Monte Carlo errors."
    )
    figure.text(0.5, 0.015, note, ha="center", va="bottom", fontsize=7.5, color=GREY)
    return figure


def _marks(panels: list[Axes], row: int, summary: Summary, scenario: str, method: str) -> None:
    colour, marker = method_style(method)
    real, null = (Performance.overall(summary, scenario, truth, method) for truth in ("observed", "zero"))
    panels[0].hlines(row, real.quantile(0.25), real.quantile(0.75), color=colour, lw=0.8)
    figures = (real.median(), real.median(absolute=True), real.percent("covers"), null.percent("significant"))
    for ax, (value, error) in zip(panels, figures, strict=True):
        ax.hlines(row, value - 2 * error, value + 2 * error, color=colour, lw=2.2)
        ax.plot(value, row, marker, color=colour, ms=4.5, mfc="white" if method == "L0_true_side" else colour)
