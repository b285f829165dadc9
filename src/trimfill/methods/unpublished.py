"""Hide the studies that really were unpublished, and see what each method makes of the rest."""

import numpy as np
import pandas as pd

from trimfill.arrays import Flags
from trimfill.kernels import codes
from trimfill.kernels.adjustment_codes import TITLES
from trimfill.methods.adjustments import adjust_batch, t_test
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.estimates import side_by_side
from trimfill.methods.fits import fit_batch, named, pooled_columns
from trimfill.methods.options import FitOptions


def unpublished_table(studies: pd.DataFrame, options: FitOptions, min_studies: int) -> pd.DataFrame:
    """A row for each method and each meta-analysis that has unpublished studies and `min_studies` others."""
    studies = _comparable(studies, min_studies)
    whole = batch_of_frame(studies)
    seen = whole.rearranged(np.flatnonzero(~_is_unpublished(studies)[whole.rows]))
    target = pooled_columns(fit_batch(whole, options).observed, whole.sizes, options.level)
    fits = fit_batch(seen, options)
    estimates = side_by_side(fits, adjust_batch(seen, seen.rules(options.side)))
    margin, methods = estimates.margin(options.level / 100), len(TITLES)
    k0 = np.full((len(seen), methods), np.nan)
    k0[:, 1 : 1 + len(codes.ESTIMATORS)] = fits.counts[:, :, codes.K0]
    columns = {
        "analysis_id": seen.ids.array.take(np.repeat(np.arange(len(seen)), methods)),
        "method": named(list(TITLES), np.tile(np.arange(methods), len(seen))),
        "n": np.repeat(seen.sizes, methods),
        "n_unpublished": np.repeat(whole.sizes - seen.sizes, methods),
        "side": named(codes.SIDES, np.repeat(fits.side, methods)),
        "k0": pd.array(k0.ravel(), dtype="Int64"),
        "stood_in": estimates.stood_in.ravel(),
        "theta": estimates.theta.ravel(),
        "ci_low": (estimates.theta - margin).ravel(),
        "ci_high": (estimates.theta + margin).ravel(),
        "p_theta": t_test(estimates.theta, estimates.se, estimates.df).ravel(),
        **{f"{name}_all": np.repeat(target[name], methods) for name in ("theta", "se", "p_theta")},
    }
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
