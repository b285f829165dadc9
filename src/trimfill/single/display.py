"""Fits of one meta-analysis in words and as a table, with a column for each estimator."""

import html
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from trimfill.arrays import Floats
from trimfill.methods.effect_sizes import MEASURES
from trimfill.methods.options import choose
from trimfill.methods.p_values import redrawn_error
from trimfill.single.fit import Fit, PooledEffect
from trimfill.text import aligned, counted, format_p, listed

METHOD_NAMES = {
    "EE": "the equal-effects model",
    "DL": "the DerSimonian-Laird random-effects model",
    "REML": "the random-effects model fitted by restricted maximum likelihood",
    "ML": "the random-effects model fitted by maximum likelihood",
    "PM": "the Paule-Mandel random-effects model",
    "SJ": "the Sidik-Jonkman random-effects model",
    "HE": "the Hedges random-effects model",
    "HS": "the Hunter-Schmidt random-effects model",
}
SIDE_RULE_NAMES = {
    "given": "specified by the analyst",
    "auto": "chosen by a meta-regression of the effects on their standard errors",
    "egger": "chosen by Egger's regression",
    "benefit": "taken from the review's labels, as the side that does not favour the experimental group",
}
_LONGEST_TRACE = 6


@dataclass(frozen=True)
class Scale:
    """How effects are shown: their name in a table and on an axis, and the way to the natural scale."""

    label: str = "Effect"
    axis: str = "Effect size"
    to_natural: Callable[[Floats], Floats] | None = None

    @np.errstate(over="ignore")
    def shown(self, effect: float) -> float:
        return float(self.to_natural(np.asarray(effect))) if self.to_natural else effect


def scale_of(eform: bool | str) -> Scale:
    """`eform` may name the measure. Effects of no known measure are taken for the logs of ratios."""
    if not eform:
        return Scale()
    name = choose("eform", eform, MEASURES, {"or": "logOR"}) if isinstance(eform, str) else "generic"
    if name == "generic":
        return Scale("Ratio, exp(effect)", "Ratio (log scale)", np.exp)
    measure = MEASURES[name]
    title = measure.natural_title or measure.title
    label = title[0].upper() + title[1:]
    return Scale(label, f"{label} ({measure.spacing})" if measure.to_natural else label, measure.to_natural)


def as_text(fits: Sequence[Fit], *, eform: bool | str = False) -> str:
    return "\n".join([*_heading(fits[0]), "", aligned(_rows(fits, scale_of(eform)))])


def as_html(fits: Sequence[Fit]) -> str:
    header, *rows = [[html.escape(cell) for cell in row] for row in _rows(fits, Scale())]
    body = "".join(f"<tr><th>{label}</th><td>{'</td><td>'.join(cells)}</td></tr>" for label, *cells in rows)
    caption = "<br>".join(map(html.escape, _heading(fits[0])))
    return f"<table><caption>{caption}</caption><tr><th>{'</th><th>'.join(header)}</th></tr>{body}</table>"


def methods_sentence(fits: Sequence[Fit]) -> str:
    fit = fits[0]
    estimators, models = [each.estimator for each in fits], (fit.iter_method, fit.pool_method)
    return sentence_on_methods(estimators, *models, fit.side, fit.side_rule, fit.side_undetermined)


def sentence_on_methods(
    estimators: Sequence[str], iter_method: str, pool_method: str, side: str, side_rule: str, no_slope: bool
) -> str:
    named = listed(estimators) + (" estimators" if len(estimators) > 1 else " estimator")
    models = f"{METHOD_NAMES[iter_method]} for trimming and "
    models += "pooling" if pool_method == iter_method else f"{METHOD_NAMES[pool_method]} for pooling"
    how = "taken by default, as the regression had no slope" if no_slope else SIDE_RULE_NAMES[side_rule]
    return (
        f"We applied Duval and Tweedie's trim-and-fill method with the {named}, imputing studies on "
        f"the {side} side of the funnel plot ({how}), and using {models}."
    )


def effect_text(value: float, fit: Fit, scale: Scale) -> str:
    """With enough decimals to show two digits of the standard error, and never fewer than Stata's three."""
    decimals = max(3, 1 - math.floor(math.log10(fit.observed.se)))
    if scale.to_natural and 0 < (small := abs(scale.shown(fit.observed.theta))) < 0.01:
        decimals = min(max(decimals, 2 - math.floor(math.log10(small))), 12)  # a rare event's proportion
    return f"{scale.shown(value):.{decimals}f}"


def _heading(fit: Fit) -> list[str]:
    rule = "no slope to go by" if fit.side_undetermined else fit.side_rule
    studies = len(set(fit.labels) - {""}) + fit.labels.count("")
    size = counted(studies, "study", "studies")
    size = f"{fit.k_observed:,} effects from {size}" if studies < fit.k_observed else f"{studies} studies"
    return [
        f"Trim-and-fill: {size}, imputing on the {fit.side} ({rule})",
        f"Iteration: {fit.iter_method}   Pooling: {fit.pool_method}",
    ]


def _rows(fits: Sequence[Fit], scale: Scale) -> list[list[str]]:
    def of_fits(label: str, cell: Callable[[Fit], str]) -> list[str]:
        return [label, "", *map(cell, fits)]

    def of_pooled(label: str, cell: Callable[[PooledEffect], str]) -> list[str]:
        return [label, cell(fits[0].observed), *(cell(fit.adjusted) for fit in fits)]

    def effect(value: float) -> str:
        return effect_text(value, fits[0], scale)

    rows = [
        ["", "Observed", *(f"Filled, {fit.estimator}" for fit in fits)],
        of_fits("Missing studies (k0)", lambda fit: str(fit.k0)),
        of_fits("  SE", lambda fit: "n/a" if fit.se_k0 is None else f"{fit.se_k0:.2f}"),
    ]
    if fits[0].p_redrawn is not None:
        rows.append(of_fits("  P, redrawn trials", lambda fit: format_p(fit.p_redrawn)))
        errors = (redrawn_error(fit.p_redrawn or 1.0, fit.resamples) for fit in fits)
        rows.append(["  Monte Carlo error", "", *(f"{error:.3f}" for error in errors)])
    if any(fit.p_theoretical is not None for fit in fits):
        rows.append(of_fits("  P, theoretical", lambda fit: format_p(fit.p_theoretical)))
    if fits[0].resamples:
        rows.append(of_fits(f"  P, {fits[0].resamples:,} resamples", lambda fit: format_p(fit.p_resampled)))
        rows.append(of_fits("  Monte Carlo error", lambda fit: f"{fit.p_mc_se:.3f}"))
    return [
        *rows,
        of_fits("  Iterations", _trace),
        of_pooled("Studies", lambda pooled: str(pooled.n)),
        of_pooled(scale.label, lambda pooled: effect(pooled.theta)),
        of_pooled(
            f"  {fits[0].level:g}% CI", lambda pooled: f"{effect(pooled.ci_low)}, {effect(pooled.ci_high)}"
        ),
        of_pooled("  P", lambda pooled: format_p(pooled.p_theta)),
        of_pooled("tau^2", lambda pooled: f"{pooled.tau2:.4g}"),
        of_pooled("I^2", lambda pooled: f"{pooled.i2:.1f}%"),
        of_pooled("Q", lambda pooled: f"{pooled.q:.2f}"),
        of_pooled("  P", lambda pooled: format_p(pooled.p_q)),
    ]


def _trace(fit: Fit) -> str:
    if fit.cycle:
        return f"cycle {' '.join(map(str, fit.cycle))}"
    if not fit.converged:
        return f"stopped at {fit.iterations}"
    shown = fit.trace if fit.iterations <= _LONGEST_TRACE else (*fit.trace[:2], "...", *fit.trace[-2:])
    return " ".join(map(str, shown))
