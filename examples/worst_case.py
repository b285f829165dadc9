"""An adjustment of your own: the worst-case meta-analysis of Mathur and VanderWeele (2020).

    trimfill run --set 'methods=[examples/worst_case.py:worst_case]'

If journals took only results that are significant in the favoured direction, the other studies would be the
ones that escaped selection. Pooling those alone gives the effect under the most severe publication bias.
"""

import numpy as np

SIGNIFICANT_Z = 1.959964


def worst_case(yi: np.ndarray, vi: np.ndarray) -> tuple[float, float] | None:
    """The equal-effects mean, and its SE, of the studies not significant in the favoured direction."""
    # trimfill has turned the effects, so the favoured direction is positive.
    kept = yi / np.sqrt(vi) < SIGNIFICANT_Z
    if not kept.any():
        return None
    weights = 1 / vi[kept]
    return np.average(yi[kept], weights=weights), weights.sum() ** -0.5
