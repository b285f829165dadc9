"""Fit what `trimfill fit` picked, and put the results into words, JSON or a figure."""

import json
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from trimfill.cli.picking import Picked, note
from trimfill.errors import TrimfillError
from trimfill.kernels import codes
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.options import (
    BENEFIT,
    DEFAULT_SEED,
    FIT_KEYS,
    FitOptions,
    Resampling,
    estimator_name,
    fit_options,
)
from trimfill.methods.trials import trials_of
from trimfill.single import comparison, display
from trimfill.single.cautions import cautions
from trimfill.single.chance import by_chance
from trimfill.single.result import TrimFillResult, fit_estimators
from trimfill.text import aligned, counted, printable

_USUAL_RESAMPLES, _MOST_STUDIES_RESAMPLED_UNASKED = 1_000, 2_000
_WIDTH = 100


@dataclass(frozen=True)
class Fitted:
    heading: str
    measure: str
    # The studies that were fitted, with the measure, and the options with any side of their own.
    studies: pd.DataFrame
    options: FitOptions
    prior_scale: float | None
    fits: list[TrimFillResult]
    residuals: pd.DataFrame
    cautions: list[str]
    adjustments: comparison.Adjustments | None
    # What simulated twins give. Only the text says it, so it is worked out on demand.
    chance: Callable[[], str] | None


def _in_force(flags: Mapping[str, Any], of_run: Mapping[str, Any]) -> dict[str, Any]:
    """Flags override the run's settings. So does a preset or a method, for those that it stands for."""
    inherited = {*FIT_KEYS, "resamples", "seed", "prior_scale"}
    given = {key: flags[key] for key in (*inherited, "preset", "method") if flags[key] is not None}
    if "preset" in given or "method" in given:
        inherited -= {"iter_method", "pool_method"}
    if "preset" in given:
        inherited -= {"side"}
    return {key: of_run[key] for key in inherited & of_run.keys()} | given


def fit_each(
    picked: Picked,
    estimators: Sequence[str] | None,
    flags: Mapping[str, Any],
    no_outliers: bool,
    adjust: bool,
) -> list[Fitted]:
    chosen = {estimator_name(name) for given in estimators or codes.ESTIMATORS for name in given.split(",")}
    names, values = [name for name in codes.ESTIMATORS if name in chosen], _in_force(flags, picked.settings)
    resamples, seed = values.pop("resamples", None), values.pop("seed", DEFAULT_SEED)
    prior_scale = values.pop("prior_scale", None)
    options, redraws, fitted = fit_options(**values), picked.settings.get("p_redrawn", True), []
    for heading, studies in picked.each():
        own_side = studies["side"].iloc[0]
        is_overruled = pd.isna(own_side) or (flags["side"] is not None and options.side != BENEFIT)
        own = options if is_overruled else replace(options, side=own_side)
        own = own.with_labels(studies["benefit_side"].iloc[0] if "benefit_side" in studies else None)
        usual = _USUAL_RESAMPLES * (len(studies) <= _MOST_STUDIES_RESAMPLED_UNASKED)
        resampling = Resampling(usual if resamples is None else resamples, seed)
        effects = studies["yi"].to_numpy(), studies["vi"].to_numpy(), tuple(studies["study"])
        trials = trials_of(batch_of_frame(studies), studies) if redraws else None
        results = fit_estimators(*effects, own, resampling, studies["analysis_id"].iloc[0], trials)
        fits = [results[name] for name in names]
        residuals = fits[0].residuals()
        if no_outliers:
            dropped = residuals["study"][residuals["outlying"]].tolist()
            how_many = counted(len(dropped), "outlying study", "outlying studies")
            note(f"{heading}: left out {how_many}: {', '.join(dropped) or 'none'}")
            fits = [fit.without_outliers() for fit in fits]
            studies = studies[~residuals["outlying"].to_numpy()]
            residuals = fits[0].residuals()
        measure = picked.measure_of(studies)
        measured = studies.assign(measure=measure)
        adjustments = comparison.Adjustments.of(measured, own, prior_scale) if adjust else None
        chance = partial(by_chance, studies, names, own, seed) if picked.settings.get("twins") != 0 else None
        warnings = cautions(fits, own, residuals, measure, picked.holds_correlations)
        fitted.append(
            Fitted(
                heading, measure, measured, own, prior_scale, fits, residuals, warnings, adjustments, chance
            )
        )
    return fitted


def as_json(fitted: Sequence[Fitted]) -> str:
    """A list with an object for each meta-analysis and estimator."""
    records = []
    for each in fitted:
        outliers = each.residuals["study"][each.residuals["outlying"]].tolist()
        others = comparison.as_records(each.adjustments) if each.adjustments else {}
        shared = {"outliers": outliers, "warnings": each.cautions, **others}
        records += [fit.to_dict() | shared for fit in each.fits]
    return json.dumps(records, indent=2)


def as_text(one: Fitted, eform: bool, details: bool) -> str:
    measure = eform and one.measure
    parts = [f"{one.heading}\n{display.as_text(one.fits, eform=measure)}"]
    if one.chance:
        parts.append(one.chance())
    if one.adjustments:
        parts.append(comparison.as_text(one.fits, one.adjustments, display.scale_of(measure)))
    if details:
        for fit in one.fits:
            parts.append(_frame(f"Passes of {fit.estimator}", fit.log))
            if fit.k0:
                parts.append(_frame(f"Imputed by {fit.estimator}", fit.imputed[["mirrors", "yi", "sei"]]))
        parts.append(_frame("Studentized deleted residuals", one.residuals))
    paragraphs = [*(f"Warning: {caution}" for caution in one.cautions), display.methods_sentence(one.fits)]
    parts += [textwrap.fill(paragraph, _WIDTH, break_on_hyphens=False) for paragraph in paragraphs]
    return printable("\n\n".join(parts))


def _frame(title: str, frame: pd.DataFrame) -> str:
    rows = [
        [f"{value:.4g}" if isinstance(value, float) else str(value) for value in row]
        for row in frame.itertuples(index=False)
    ]
    return f"{title}\n{textwrap.indent(aligned([list(frame.columns), *rows]), '  ')}"


def save_funnels(one: Fitted, path: Path, y_axis: str, contours: bool, eform: bool, pair: bool) -> None:
    from trimfill import style
    from trimfill.single import funnel

    look = funnel.funnel_style(y_axis, contours, eform and one.measure)
    style.save(funnel.panels(one.fits, look, pair), path)


def save_forest(one: Fitted, path: Path, eform: bool) -> None:
    from trimfill import style
    from trimfill.single import forest

    assert one.adjustments
    style.save(forest.draw(one.fits, one.adjustments, display.scale_of(eform and one.measure)), path)


def require_one(picked: Picked, flag: str) -> None:
    ids = picked.analyses["analysis_id"]
    if len(ids) > 1:
        raise TrimfillError(
            f"{flag} {'shows' if flag == '--html' else 'plots'} one meta-analysis, but there are "
            f"{len(ids):,}; choose with --analysis, such as {ids.iloc[0]!r}"
        )
