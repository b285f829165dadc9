"""What each of the audit's choices changes."""

from matplotlib.figure import Figure

from trimfill.kernels import codes
from trimfill.style import ESTIMATOR_STYLES, GREY
from trimfill.summaries.choices import OPPOSITE_SIDE, effects_of_choices
from trimfill.summaries.summary import Summary
from trimfill.text import counted

_PANELS = {"changes_k0": "Changes k0", "changes_conclusion": "Changes the conclusion"}
_SPACING = {"left": 0.28, "right": 0.98, "top": 0.84, "bottom": 0.2, "wspace": 0.1}


def draw(summary: Summary, name: str) -> Figure:
    effects = [effect for effect in effects_of_choices(summary) if effect.analyses]
    # A choice that the run itself made has nothing to show.
    changing = [each for each in effects if each.changes_k0 or each.changes_conclusion]
    labels = list(dict.fromkeys(each.choice for each in changing or effects))
    figure = Figure((7.5, 4.2))
    axes = figure.subplots(1, 2, sharey=True, gridspec_kw=_SPACING)
    for ax, (field, title) in zip(axes, _PANELS.items(), strict=True):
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
    total = counted(summary.flow.analyses, "meta-analysis", "meta-analyses")
    figure.suptitle(f"{summary.mark}What each choice changes, in {total}")
    return figure
