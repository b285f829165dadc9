"""How often trim-and-fill would impute studies in this meta-analysis if nothing were suppressed."""

from collections.abc import Sequence

import pandas as pd

from trimfill.kernels import codes
from trimfill.methods.controls import twins_with_imputations
from trimfill.methods.options import FitOptions
from trimfill.text import listed

_TWINS, _MOST_STUDIES_DRAWN = 200, 1_000_000


def by_chance(studies: pd.DataFrame, estimators: Sequence[str], options: FitOptions, seed: int) -> str:
    """One line. `options.side` decides the side, whatever the frame says."""
    twins = min(_TWINS, _MOST_STUDIES_DRAWN // len(studies))
    counts = twins_with_imputations(studies.drop(columns="side", errors="ignore"), options, twins, seed)
    shares = [f"{counts[codes.ESTIMATORS.index(name)] / twins:.0%} ({name})" for name in estimators]
    return f"With no bias, studies are imputed in {listed(shares)} of {twins} simulated twins."
