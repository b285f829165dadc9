"""How well each pair of asymmetry tests agrees."""

import numpy as np
from matplotlib.figure import Figure

from trimfill.style import INK
from trimfill.summaries.asymmetry import kappas
from trimfill.summaries.summary import Summary


def draw(summary: Summary, name: str) -> Figure:
    names, kappa, source = kappas(summary)
    if len(names) < 2:
        figure = Figure((7.5, 0.5))
        figure.suptitle(
            f"{summary.mark}Fewer than two tests gave a P value, so there are none to compare", y=0.7
        )
        return figure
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
