"""`adjust`, and the table of its results."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trimfill.errors import TrimfillError, TrimfillWarning
from trimfill.kernels.adjustment_codes import SELECTION_COLUMNS
from trimfill.methods.batch import Batch
from trimfill.methods.catalogue import chosen_methods
from trimfill.methods.estimates import Evidence, Method
from trimfill.methods.fits import named
from trimfill.methods.many import per_analysis
from trimfill.methods.method_files import load, names_a_file
from trimfill.methods.options import FitOptions, fit_options
from trimfill.methods.own_methods import failure_notes, failures_in
from trimfill.methods.robma import prior_scales

_USUAL_METHODS = ("pet_peese", "waap", "limit", "selection")


def adjust(
    studies: Any,
    *,
    methods: Iterable[str | Callable[..., Any]] | None = None,
    side: str | None = None,
    level: float = 95,
) -> Any:
    """Adjust every meta-analysis for publication bias, by built-in methods or by your own.

    Args:
        studies: A pandas or Dask frame, as for `fit_many`.
        methods: Names, such as `waap`, `L0` or `robma`, and functions. A function takes `(yi, vi)`, turned so
            that the favoured direction is positive, and returns `(theta, se)` or None. The default is
            PET-PEESE, WAAP, limit meta-analysis and the one-step selection model.
        side: The favoured direction is opposite to a side of left or right, given here or in a column.
            Otherwise it is the sign of the DerSimonian-Laird pooled effect.
        level: The confidence level, as 95 or 0.95.

    Returns:
        The `adjustments` table, of the same kind as `studies`. Each row has an estimate or a `reason`.

    Examples:
        >>> import pandas as pd, trimfill
        >>> yi, vi = [0.1, 0.3, 0.4, 0.9], [0.01, 0.04, 0.09, 0.16]
        >>> studies = pd.DataFrame({"analysis_id": "a", "yi": yi, "vi": vi})
        >>> def most_precise(yi, vi):
        ...     return yi[vi.argmin()], vi.min() ** 0.5
        >>> trimfill.adjust(studies, methods=["waap", most_precise])[["method", "theta"]].round(3)
                 method  theta
        0          waap  0.194
        1  most_precise  0.100
    """
    if methods is None:
        methods = _USUAL_METHODS
    given = list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    if not given:
        raise TrimfillError("methods must name at least one method")
    chosen, options = chosen_methods(given), fit_options(side=side, level=level)
    for text in filter(names_a_file, given):
        load(text)  # so that a file that cannot be loaded stops the call before any work
    table = per_analysis(studies, partial(adjustments_table, options=options, methods=chosen))
    if isinstance(table, pd.DataFrame) and (notes := failure_notes(failures_in(table, chosen))):
        warnings.warn("\n".join(notes), TrimfillWarning, stacklevel=2)
    return table


def evidence_of(
    batch: Batch, frame: pd.DataFrame, options: FitOptions, prior_scale: float | None
) -> Evidence:
    """`frame` holds the studies of the batch, and perhaps their measure and sample sizes."""
    return Evidence(batch, options, lambda: prior_scales(batch, frame, prior_scale)[0])


def adjustments_table(
    batch: Batch, frame: pd.DataFrame, options: FitOptions, methods: Sequence[Method]
) -> pd.DataFrame:
    """A row for each meta-analysis and method, in that order."""
    evidence, count = evidence_of(batch, frame, options, None), len(batch)
    blank = dict.fromkeys(("reason", "model"), named([None], np.zeros(count, np.int64)))
    blank |= dict.fromkeys(SELECTION_COLUMNS, np.full(count, np.nan))
    blocks = []
    for method in methods:
        columns = method.estimate(evidence)._asdict()
        details = columns.pop("details")
        blocks.append(pd.DataFrame(columns | blank | details, copy=False))
    analysis, position = np.divmod(np.arange(count * len(methods)), len(methods))
    table = pd.concat(blocks).take(position * count + analysis).reset_index(drop=True)
    keys = {
        "analysis_id": batch.ids.array.take(analysis),
        "method": named([method.name for method in methods], position),
        "favoured": named(("positive", "negative"), (evidence.signs < 0)[analysis].astype(np.int64)),
    }
    return pd.concat([pd.DataFrame(keys), table], axis=1)
