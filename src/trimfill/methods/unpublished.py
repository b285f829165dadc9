"""Hide the studies that really were unpublished, and see what each method makes of the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trimfill.arrays import Flags
from trimfill.kernels import codes
from trimfill.methods.adjustments import evidence_of
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.estimates import Method, side_by_side
from trimfill.methods.fits import fit_batch, named, pooled_columns
from trimfill.methods.options import FitOptions

_OF_ESTIMATES = ("stood_in", "theta", "ci_low", "ci_high", "p_theta")


def unpublished_table(
    studies: pd.DataFrame,
    options: FitOptions,
    min_studies: int,
    methods: Sequence[Method],
    prior_scale: float | None = None,
) -> pd.DataFrame:
    """A row for each method and each meta-analysis that has unpublished studies and `min_studies` others."""
    studies = _comparable(studies, min_studies)
    whole = batch_of_frame(studies)
    seen = whole.rearranged(np.flatnonzero(~_is_unpublished(studies)[whole.rows]))
    target = pooled_columns(fit_batch(whole, options).observed, whole.sizes, options.level)
    evidence, names = evidence_of(seen, studies, options, prior_scale), [method.name for method in methods]
    estimates = side_by_side(evidence, methods)
    k0 = np.full((len(seen), len(methods)), np.nan)
    k0[:, list(map(names.index, codes.ESTIMATORS))] = evidence.fits.counts[:, :, codes.K0]
    analysis, method = np.divmod(np.arange(k0.size), len(methods))
    columns = {
        "analysis_id": seen.ids.array.take(analysis),
        "method": named(names, method),
        "n": seen.sizes[analysis],
        "n_unpublished": (whole.sizes - seen.sizes)[analysis],
        "side": named(codes.SIDES, evidence.fits.side[analysis]),
        "k0": pd.array(k0.ravel(), dtype="Int64"),
        **{name: getattr(estimates, name).ravel() for name in _OF_ESTIMATES},
        **{f"{name}_all": target[name][analysis] for name in ("theta", "se", "p_theta")},
    }
    if any(method.is_own for method in methods):
        columns["traceback"] = pd.array(estimates.traceback.ravel(), dtype="str")
    return pd.DataFrame(columns)


def _comparable(studies: pd.DataFrame, min_studies: int) -> pd.DataFrame:
    unpublished = _is_unpublished(studies)
    if not unpublished.any():
        return studies.iloc[:0]
    owner = pd.factorize(studies["analysis_id"])[0]
    hidden = np.bincount(owner, unpublished)
    return studies[((hidden > 0) & (np.bincount(owner) - hidden >= min_studies))[owner]]


def _is_unpublished(studies: pd.DataFrame) -> Flags:
    """A study that is not marked either way stays in sight."""
    return np.asarray(~studies["published"].astype("boolean").to_numpy(bool, na_value=True))
