"""Plain-word warnings about the fits of one meta-analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from trimfill.kernels import codes
from trimfill.methods.batch import batch_of_equals
from trimfill.methods.fits import fit_batch, residual_method
from trimfill.methods.options import FitOptions
from trimfill.single.result import TrimFillResult
from trimfill.text import listed

_MOST_NAMED = 8


def cautions(fits: Sequence[TrimFillResult], options: FitOptions, residuals: pd.DataFrame) -> list[str]:
    found = [_estimators_disagree(fits), _side_in_doubt(fits[0], options), *map(_iteration_trouble, fits)]
    if any(fit.q0_revised for fit in fits):
        found.append(
            "Q0 needed Shi and Lin's revision: the value under its square root was negative, so a pass "
            "set it to the most that can be imputed. Do not rely on Q0 here."
        )
    found.append(_outliers(fits[0], residuals))
    return [caution for caution in found if caution]


def _estimators_disagree(fits: Sequence[TrimFillResult]) -> str:
    if len({fit.k0 for fit in fits}) == 1:
        return ""
    counts = ", ".join(f"{fit.estimator} = {fit.k0}" for fit in fits)
    text = f"The estimators disagree on the number of missing studies ({counts}). Report each of them."
    excluding_zero = [fit.estimator for fit in fits if fit.adjusted.ci_low > 0 or fit.adjusted.ci_high < 0]
    if 0 < len(excluding_zero) < len(fits):
        text += (
            f" The conclusion depends on it: the effect is significant only under {listed(excluding_zero)}."
        )
    return text


def _side_in_doubt(fit: TrimFillResult, options: FitOptions) -> str:
    if fit.side_rule == "given":
        return ""
    if fit.side_undetermined:
        return "The regression has no slope to choose a side by, so left was taken. Give the side yourself."
    batch = batch_of_equals(np.array([fit.yi]), np.array([fit.vi]), [fit.analysis_id])
    sides: Mapping[str, str] = {
        rule: codes.SIDES[fit_batch(batch, replace(options, side=rule)).side[0]] for rule in ("auto", "egger")
    }
    if sides["auto"] == sides["egger"]:
        return ""
    return (
        f"The two side rules disagree: auto (metafor's) says {sides['auto']}, and egger (Stata's and meta's) "
        f"says {sides['egger']}. Choose the side from what you know of the field."
    )


def _iteration_trouble(fit: TrimFillResult) -> str:
    if fit.converged:
        return ""
    how = (
        f"cycles between {listed(list(map(str, fit.cycle)))} and never converges"
        if fit.cycle
        else "did not converge"
    )
    return f"{fit.estimator} {how}. The results shown are those of pass {fit.iterations}."


def _outliers(fit: TrimFillResult, residuals: pd.DataFrame) -> str:
    outlying = residuals[residuals["outlying"]]
    if outlying.empty:
        return ""
    names = [f"{row.study} (residual {row.residual:.1f})" for row in outlying.head(_MOST_NAMED).itertuples()]
    if len(outlying) > _MOST_NAMED:
        names.append(f"{len(outlying) - _MOST_NAMED:,} more")
    method = residual_method(fit.pool_method, fit.k_observed)
    return (
        f"Outlying under {method}: {listed(names)}. An outlier can create or hide asymmetry; "
        "compare the fit without."
    )
