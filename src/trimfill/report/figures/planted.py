"""Each method's error, coverage and false positives under each planted bias."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from trimfill.kernels.adjustment_codes import SCENARIOS
from trimfill.style import GREY, method_style
from trimfill.summaries.intervals import Interval
from trimfill.summaries.planted import Performance, planted_methods
from trimfill.summaries.summary import Summary
from trimfill.text import counted

_HEADINGS = (
    "Nothing is suppressed",
    "The least favourable quarter of effects is suppressed",
    "Three in four non-significant studies are suppressed",
    "The chance of publication falls smoothly with the P value",
)


def draw(summary: Summary, name: str) -> Figure:
    methods = planted_methods(summary.settings)
    methods.insert(4, methods.pop())  # L0 with the true side stands with the rest of trim-and-fill
    height = 2 + len(SCENARIOS) * (0.4 + 0.15 * len(methods))
    figure = Figure((7.5, height))
    spacing = {"left": 0.21, "right": 0.98, "top": 1 - 0.7 / height, "bottom": 1.3 / height}
    spacing |= {"hspace": 0.25, "wspace": 0.16}
    grid = figure.add_gridspec(len(SCENARIOS), 4, width_ratios=(1.5, 1.2, 1, 1), **spacing)
    axes = grid.subplots(sharex="col", sharey=True, squeeze=False)
    level, alpha = summary.settings["level"], 100 * summary.settings["alpha"]
    for panels, scenario, letter, heading in zip(axes, SCENARIOS, "ABCD", _HEADINGS, strict=True):
        for row, method in enumerate(methods):
            _marks(panels, row, summary, scenario, method.name)
        for ax, ideal in zip(panels, (0, 1, level, alpha), strict=True):
            ax.axvline(ideal, color=GREY, lw=0.7, ls="--", zorder=1)
            ax.tick_params(axis="y", length=0)
            ax.grid(color="0.93")
            ax.set_axisbelow(True)
        panels[0].set_title(f"({letter}) {heading}", loc="left", y=1)
    axes[0, 0].set_yticks(range(len(methods)), [method.title for method in methods])
    axes[0, 0].set_ylim(len(methods) - 0.4, -0.6)
    labels = (
        "Error: median\nand quartiles",
        "Root mean squared\nerror (log scale)",
        f"Coverage of the\n{level:g}% interval, %",
        "False\npositives, %",
    )
    for ax, label in zip(axes[-1], labels, strict=True):
        ax.set_xlabel(label)
    axes[0, -1].set_xlim(left=0)
    axes[0, 1].set_xscale("log")
    axes[0, 1].xaxis.set(
        major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_locator=NullLocator()
    )
    designs = counted(summary.flow.analyses, "design")
    figure.suptitle(f"{summary.mark}Adjusting for a planted bias, simulated on {designs}")
    note = (
        f"{counted(summary.settings['planted'], 'replication')} of each, with the trials drawn again where "
        "the data allow. Errors are in SEs of the meta-analysis that lent the\ndesign, whose effect is the "
        "truth; for false positives the truth is zero. "
        "Dashed lines mark no error, one SE and the nominal rates.\n"
        "Thick bars, which a mark may hide, are 95% Monte Carlo intervals."
    )
    figure.text(0.5, 0.015, note, ha="center", va="bottom", fontsize=7.5, color=GREY)
    return figure


def _marks(panels: list[Axes], row: int, summary: Summary, scenario: str, method: str) -> None:
    colour, marker = method_style(method)
    real, null = (Performance.overall(summary, scenario, truth, method) for truth in ("observed", "zero"))
    panels[0].hlines(row, real.quantile(0.25), real.quantile(0.75), color=colour, lw=0.8)
    rates = (real.median(), real.percent("covers"), null.percent("significant"))
    scores = [Interval(value, value - 1.96 * error, value + 1.96 * error) for value, error in rates]
    scores.insert(1, Interval.simulated(*real.rmse()))
    face = "white" if method == "L0_true_side" else colour
    for ax, (value, low, high) in zip(panels, scores, strict=True):
        ax.hlines(row, low, high, color=colour, lw=2.2)
        ax.plot(value, row, marker, color=colour, ms=4.5, mfc=face, clip_on=False)
