"""What the control counts, in real fits and in those of twins. Importing this loads no kernel."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from trimfill.arrays import Flags, Ints

TWINS = ("matched", "redrawn")
# The cells of Table 3, each at 2 × (significant before) + (significant after).
HETEROGENEITY_CELLS = (
    "stays_homogeneous",
    "becomes_heterogeneous",
    "loses_heterogeneity",
    "stays_heterogeneous",
)
EFFECT_CELLS = ("stays_non_significant", "becomes_significant", "loses_significance", "stays_significant")
FINDINGS = ("imputes", "shrinks", *HETEROGENEITY_CELLS, *EFFECT_CELLS)
GAINS, LOSES, NOT_CONVERGED = 1, 2, 4

CALIPER_COUNTS = tuple(
    f"{whose}{side}" for whose in ("", "twins_", "second_twins_") for side in ("below", "above")
)
# The shares of non-significant studies that are published in the detection table.
PUBLISHED_PERCENTS = (100, 75, 50, 25)


class Judge:
    """Tells the findings of fits of up to `largest` studies. Critical values are quicker than P values."""

    def __init__(self, alpha: float, largest: int) -> None:
        self._z = -special.ndtri(alpha / 2)
        self._q = special.chdtri(np.arange(2 * largest), alpha)

    def cells(self, fit: Mapping[str, Any], converged: Flags) -> Ints:
        """The cell for heterogeneity, then that for the overall effect, from columns of the `fits` table."""
        cells = [2 * before + after for before, after in self._significant(fit)]
        return np.where(converged, cells, NOT_CONVERGED)

    def _significant(self, fit: Mapping[str, Any]) -> list[tuple[Flags, Flags]]:
        """For each of the two tests, before filling and after it."""
        df = fit["n"] - 1
        return [
            (fit["q"] > self._q[df], fit["q_adj"] > self._q.take(df + fit["k0"])),
            (np.abs(fit["theta"]) > self._z * fit["se"], np.abs(fit["theta_adj"]) > self._z * fit["se_adj"]),
        ]

    def findings(self, fit: Mapping[str, Any], converged: Flags) -> Flags:
        """A flag for each of FINDINGS."""
        cells = [
            converged & was & now
            for before, after in self._significant(fit)
            for was, now in product((~before, before), (~after, after))
        ]
        # The effect shrinks if it moves towards zero by more than rounding, even if it goes past.
        shrinks = np.sign(fit["theta"]) * (fit["theta"] - fit["theta_adj"]) > 1e-9 * fit["se"]
        return np.array([fit["k0"] > 0, shrinks, *cells])
