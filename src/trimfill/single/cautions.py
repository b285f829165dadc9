"""Plain-word warnings about fits. The same rules serve one meta-analysis and a report's thousands."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trimfill.arrays import Flags, Floats
from trimfill.kernels import codes
from trimfill.methods.batch import Batch, batch_of_equals
from trimfill.methods.effect_sizes import MEASURES
from trimfill.methods.fits import OUTLIER_RESIDUAL, fit_batch, residual_method
from trimfill.methods.options import FitOptions
from trimfill.single.fit import Fit
from trimfill.text import listed

_MOST_NAMED = 8
# The usual advice is not to test for asymmetry with fewer (Sterne et al. 2011).
_FEWEST_FOR_TESTS = 10
_OF_FIT = ("side", "side_rule", "side_undetermined", "k0", "status", "cycle", "iterations", "q0_revised")
_OF_POOLED = ("theta", "se", "ci_low", "ci_high")
FIT_COLUMNS = (*_OF_FIT, "theta_trimmed", "theta", "se", "theta_adj", "ci_low_adj", "ci_high_adj")
_Q0_REVISED = (
    "Q0 needed Shi and Lin's revision: the value under its square root was negative, so a pass set it to the "
    "most that can be imputed. Do not rely on Q0 here."
)
_NO_SLOPE = "The regression has no slope to choose a side by, so left was taken. Give the side yourself."
_TOO_NARROW = "The filled interval is too narrow, since it takes the imputed studies for real ones."

# A sentence for each meta-analysis, which is empty where the caution does not apply.
Sentences = list[str]


@dataclass(frozen=True)
class Cases:
    """Fitted meta-analyses. `fits` has the FIT_COLUMNS of that table, by meta-analysis and estimator."""

    batch: Batch
    estimators: Sequence[str]
    fits: Mapping[str, Any]
    pool_method: str
    measures: Sequence[str]
    # By meta-analysis, whether the rules auto and egger take the right side.
    rules_on_right: Flags
    # By study. Only the residuals that are outlying matter.
    labels: Sequence[str]
    residuals: Floats
    # Whether effects of no known measure are raw correlations.
    correlations: bool = False


def cautions(
    fits: Sequence[Fit],
    options: FitOptions,
    residuals: pd.DataFrame,
    measure: str = "",
    correlations: bool = False,
) -> list[str]:
    """The sentences that apply to the fits of one meta-analysis."""
    first = fits[0]
    batch = batch_of_equals(np.array([first.yi]), np.array([first.vi]), [first.analysis_id])
    sides = [fit_batch(batch, replace(options, side=rule)).side for rule in ("auto", "egger")]
    table = pd.DataFrame(
        {name: getattr(fit, name) for name in (*_OF_FIT, "theta_trimmed")}
        | {name: getattr(fit.observed, name) for name in _OF_POOLED}
        | {f"{name}_adj": getattr(fit.adjusted, name) for name in _OF_POOLED}
        for fit in fits
    )
    cases = Cases(
        batch,
        [fit.estimator for fit in fits],
        {name: table[name].to_numpy()[None] for name in FIT_COLUMNS},
        first.pool_method,
        [measure],
        np.column_stack(sides) == codes.RIGHT,
        first.labels,
        residuals["residual"].to_numpy(),
        correlations,
    )
    return [sentence for (sentence,) in every_caution(cases) if sentence]


def every_caution(cases: Cases) -> list[Sentences]:
    """The gravest first."""
    sizes = cases.batch.sizes
    return [
        _impossible_values(cases),
        _away_from_zero(cases),
        _estimators_disagree(cases),
        _side_in_doubt(cases),
        *(_iteration_trouble(cases, index) for index in range(len(cases.estimators))),
        _where(cases.fits["q0_revised"].any(axis=1), lambda: _Q0_REVISED),
        _outliers(cases),
        _where(cases.fits["k0"].any(axis=1), lambda: _TOO_NARROW),
        _where(sizes < _FEWEST_FOR_TESTS, few_studies, sizes),
    ]


def _where(applies: Flags, write: Callable[..., str], *facts: Any) -> Sentences:
    """`write` gets a meta-analysis's value of each of the `facts`, and is called once for equal ones."""
    sentences, written = [""] * len(applies), cache(write)
    for a, *values in zip(np.flatnonzero(applies), *(each[applies].tolist() for each in facts), strict=True):
        sentences[a] = written(*values)
    return sentences


def _named(estimators: Sequence[str], flags: Sequence[int]) -> str:
    return listed([name for name, flag in zip(estimators, flags, strict=True) if flag])


def few_studies(n: int) -> str:
    if n >= _FEWEST_FOR_TESTS:
        return ""
    return (
        f"With only {n} studies, tests of asymmetry have little power: a large P value does not show that "
        "nothing is missing."
    )


def _away_from_zero(cases: Cases) -> Sentences:
    def write(is_ratio: bool, *moved: bool) -> str:
        return (
            f"Filling moved the effect away from zero{' (a ratio of 1)' * is_ratio} under "
            f"{_named(cases.estimators, moved)}. That is not what the suppression of weak results predicts."
        )

    theta = cases.fits["theta"]
    moved = np.sign(theta) * (cases.fits["theta_adj"] - theta) > 1e-9 * cases.fits["se"]
    ratios = [name for name, measure in MEASURES.items() if measure.to_natural is np.exp]
    return _where(moved.any(axis=1), write, np.isin(cases.measures, ratios), *moved.T)


class _Bounded(NamedTuple):
    """Effects that have limits, and the scale that has none. `condition` marks what is only inferred."""

    name: str
    lowest: float
    highest: float
    remedy: str
    condition: str = ""


_CORRELATIONS = _Bounded("raw correlations", -1, 1, "Fisher's z (ZCOR)")
_PROPORTIONS = _Bounded("raw proportions", 0, 1, "their logits (PLO)")


def _impossible_values(cases: Cases) -> Sentences:
    batch, fits = cases.batch, cases.fits
    least, most = (each.reduceat(batch.yi, batch.offsets[:-1])[:, None] for each in (np.minimum, np.maximum))
    # An estimator's furthest imputed study mirrors the most extreme real one.
    furthest = 2 * fits["theta_trimmed"] - np.where(fits["side"] == "left", most, least)
    sentences = [""] * len(batch)
    for scale, has_it in _bounded_scales(cases):
        beyond = np.maximum(scale.lowest - furthest, furthest - scale.highest) * (fits["k0"] > 0)
        for a in np.flatnonzero(has_it & (beyond.max(axis=1) > 1e-9)):
            sentences[a] = (
                f"Imputed values are impossible{scale.condition}: {scale.name} were filled as far as "
                f"{furthest[a, beyond[a].argmax()]:#.3g}. Analyse {scale.remedy} instead."
            )
    return sentences


def _bounded_scales(cases: Cases) -> list[tuple[_Bounded, Flags]]:
    """Each scale that has limits, with the meta-analyses that are on it."""
    measures, batch = np.asarray(cases.measures), cases.batch
    scales = [
        (_Bounded(f"{measure.title}s", *measure.bounds, "a ratio"), measures == name)
        for name, measure in MEASURES.items()
        if np.isfinite(measure.bounds).any()
    ]
    unknown = ~np.isin(measures, list(MEASURES.keys() - {"generic"}))
    if cases.correlations:
        return [*scales, (_CORRELATIONS, unknown)]
    # Each is a variance times n, n − 1 or n − 2. Correlations have two formulas in use.
    yi = np.clip(batch.yi, -2, 2)
    formulas = ((_CORRELATIONS, (1 - yi**2) ** 2), (_CORRELATIONS, 1 - yi**2), (_PROPORTIONS, yi * (1 - yi)))
    for scale, unit_variance in formulas:
        suits = (scale.lowest <= yi) & (yi <= scale.highest) & _are_sizes(unit_variance / batch.vi)
        has_it = unknown & np.logical_and.reduceat(suits, batch.offsets[:-1])
        scales.append((scale._replace(condition=", if the effects are what their variances suggest"), has_it))
        unknown = unknown & ~has_it
    return scales


def _are_sizes(implied: Floats) -> Flags:
    """Whether the sample sizes that the variances imply are whole numbers, but for rounding."""
    return (implied > 1.5) & (np.abs(implied - np.round(implied)) < 0.02)


def _estimators_disagree(cases: Cases) -> Sentences:
    names, k0 = cases.estimators, cases.fits["k0"]

    def write(*facts: int) -> str:
        counts = ", ".join(f"{name} = {count}" for name, count in zip(names, facts, strict=False))
        text = f"The estimators disagree on the number of missing studies ({counts}). Report each of them."
        if 0 < sum(significant := facts[len(names) :]) < len(names):
            under = _named(names, significant)
            text += f" The conclusion depends on it: the effect is significant only under {under}."
        return text

    excludes_zero = (cases.fits["ci_low_adj"] > 0) | (cases.fits["ci_high_adj"] < 0)
    return _where((k0 != k0[:, :1]).any(axis=1), write, *k0.T, *excludes_zero.T)


def _side_in_doubt(cases: Cases) -> Sentences:
    def write(no_slope: bool, auto_on_right: bool) -> str:
        if no_slope:
            return _NO_SLOPE
        auto, egger = ("right", "left") if auto_on_right else ("left", "right")
        return (
            f"The two side rules disagree: auto (metafor's) says {auto}, and egger (Stata's and meta's) "
            f"says {egger}. Choose the side from what you know of the field."
        )

    (auto, egger), no_slope = cases.rules_on_right.T, cases.fits["side_undetermined"][:, 0]
    is_automatic = np.isin(cases.fits["side_rule"][:, 0], ("auto", "egger"))
    return _where(is_automatic & (no_slope | (auto != egger)), write, no_slope, auto)


def _iteration_trouble(cases: Cases, estimator: int) -> Sentences:
    status, cycles, passes = (cases.fits[name][:, estimator] for name in ("status", "cycle", "iterations"))

    def write(a: int) -> str:
        how = "did not converge"
        if status[a] == "cycle":
            how = f"cycles between {listed(list(map(str, cycles[a])))} and never converges"
        return f"{cases.estimators[estimator]} {how}. The results shown are those of pass {passes[a]}."

    return _where(status != "converged", write, np.arange(len(status)))


def _outliers(cases: Cases) -> Sentences:
    outlying = np.flatnonzero(np.abs(cases.residuals) > OUTLIER_RESIDUAL)
    bounds = np.searchsorted(outlying, cases.batch.offsets)

    def write(start: int, end: int, n: int) -> str:
        own = outlying[start:end][:_MOST_NAMED]
        names = [f"{cases.labels[row]} (residual {cases.residuals[row]:.1f})" for row in own]
        if end - start > _MOST_NAMED:
            names.append(f"{end - start - _MOST_NAMED:,} more")
        return (
            f"Outlying under {residual_method(cases.pool_method, n)}: {listed(names)}. An outlier can create "
            "or hide asymmetry; compare the fit without."
        )

    return _where(np.diff(bounds) > 0, write, bounds[:-1], bounds[1:], cases.batch.sizes)
