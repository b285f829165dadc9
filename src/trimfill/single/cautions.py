"""Plain-word warnings about the fits of one meta-analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from trimfill.arrays import Floats
from trimfill.kernels import codes
from trimfill.methods.batch import batch_of_equals
from trimfill.methods.effect_sizes import MEASURES
from trimfill.methods.fits import fit_batch, residual_method
from trimfill.methods.options import FitOptions
from trimfill.single.fit import Fit
from trimfill.text import listed

_MOST_NAMED = 8
# The usual advice is not to test for asymmetry with fewer (Sterne et al. 2011).
_FEWEST_FOR_TESTS = 10


def cautions(
    fits: Sequence[Fit],
    options: FitOptions,
    residuals: pd.DataFrame,
    measure: str = "",
    correlations: bool = False,
) -> list[str]:
    """The sentences that apply. `correlations` says that the effects are known to be raw correlations."""
    found = [
        _impossible_values(fits, measure, correlations),
        _away_from_zero(fits),
        _estimators_disagree(fits),
        _side_in_doubt(fits[0], options),
        *map(_iteration_trouble, fits),
    ]
    if any(fit.q0_revised for fit in fits):
        found.append(
            "Q0 needed Shi and Lin's revision: the value under its square root was negative, so a pass "
            "set it to the most that can be imputed. Do not rely on Q0 here."
        )
    found += [_outliers(fits[0], residuals), _narrow_interval(fits), few_studies(fits[0].k_observed)]
    return [caution for caution in found if caution]


def few_studies(n: int) -> str:
    if n >= _FEWEST_FOR_TESTS:
        return ""
    return (
        f"With only {n} studies, tests of asymmetry have little power: a large P value does not show that "
        "nothing is missing."
    )


def _away_from_zero(fits: Sequence[Fit]) -> str:
    moved = [fit.estimator for fit in fits if _outwards(fit) > 1e-9 * fit.observed.se]
    if not moved:
        return ""
    return (
        f"Filling moved the effect away from zero under {listed(moved)}. That is not what the suppression "
        "of weak results predicts."
    )


def _outwards(fit: Fit) -> float:
    return float(np.sign(fit.observed.theta) * (fit.adjusted.theta - fit.observed.theta))


def _narrow_interval(fits: Sequence[Fit]) -> str:
    if not any(fit.k0 for fit in fits):
        return ""
    return "The filled interval is too narrow, since it takes the imputed studies for real ones."


def _impossible_values(fits: Sequence[Fit], measure: str, correlations: bool) -> str:
    scale = _bounded_scale(fits[0], measure, correlations)
    if scale is None:
        return ""
    imputed = np.concatenate([fit.imputed["yi"] for fit in fits])
    beyond = np.maximum(scale.lowest - imputed, imputed - scale.highest)
    if beyond.max(initial=0) <= 1e-9:
        return ""
    return (
        f"Imputed values are impossible{scale.condition}: {scale.name} were filled as far as "
        f"{imputed[beyond.argmax()]:#.3g}. Analyse {scale.remedy} instead."
    )


class _Bounded(NamedTuple):
    """Effects that have limits, and the scale that has none. `condition` marks what is only inferred."""

    name: str
    lowest: float
    highest: float
    remedy: str
    condition: str = ""


_CORRELATIONS = _Bounded("raw correlations", -1, 1, "Fisher's z (ZCOR)")
_PROPORTIONS = _Bounded("raw proportions", 0, 1, "their logits (PLO)")


def _bounded_scale(fit: Fit, measure: str, correlations: bool) -> _Bounded | None:
    if measure in MEASURES and measure != "generic":
        known = MEASURES[measure]
        return _Bounded(f"{known.title}s", *known.bounds, "a ratio")
    if correlations:
        return _CORRELATIONS
    yi, vi = np.array(fit.yi), np.array(fit.vi)
    # Each is a variance times n, n − 1 or n − 2. Correlations have two formulas in use.
    formulas = ((_CORRELATIONS, (1 - yi**2) ** 2), (_CORRELATIONS, 1 - yi**2), (_PROPORTIONS, yi * (1 - yi)))
    for scale, unit_variance in formulas:
        if scale.lowest <= yi.min() and yi.max() <= scale.highest and _are_sizes(unit_variance / vi):
            return scale._replace(condition=", if the effects are what their variances suggest")
    return None


def _are_sizes(implied: Floats) -> bool:
    """Whether the sample sizes that the variances imply are whole numbers, but for rounding."""
    return bool(np.all((implied > 1.5) & (np.abs(implied - np.round(implied)) < 0.02)))


def _estimators_disagree(fits: Sequence[Fit]) -> str:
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


def _side_in_doubt(fit: Fit, options: FitOptions) -> str:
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


def _iteration_trouble(fit: Fit) -> str:
    if fit.converged:
        return ""
    how = (
        f"cycles between {listed(list(map(str, fit.cycle)))} and never converges"
        if fit.cycle
        else "did not converge"
    )
    return f"{fit.estimator} {how}. The results shown are those of pass {fit.iterations}."


def _outliers(fit: Fit, residuals: pd.DataFrame) -> str:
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
