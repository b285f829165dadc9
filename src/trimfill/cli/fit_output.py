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


def fit_each(
    picked: Picked,
    estimators: Sequence[str] | None,
    asked: Mapping[str, Any],
    without_outliers: bool,
    adjust: bool,
    prior_scale: float | None,
) -> list[Fitted]:
    chosen = {estimator_name(name) for given in estimators or codes.ESTIMATORS for name in given.split(",")}
    names = [name for name in codes.ESTIMATORS if name in chosen]
    given = {key: value for key, value in asked.items() if value is not None}
    replaced = {"preset": ("side", "iter_method", "pool_method"), "method": ("iter_method", "pool_method")}
    not_inherited = {
        "preset",
        "method",
        *(key for option in replaced.keys() & given.keys() for key in replaced[option]),
    }
    values = {
        key: picked.settings[key] for key in asked.keys() & picked.settings.keys() - not_inherited
    } | given
    resamples, seed = values.pop("resamples", None), values.pop("seed", DEFAULT_SEED)
    prior_scale = picked.settings.get("prior_scale") if prior_scale is None else prior_scale
    options, fitted = fit_options(**values), []
    for heading, studies in picked.each():
        own_side = studies["side"].iloc[0]
        is_overruled = pd.isna(own_side) or ("side" in given and options.side != BENEFIT)
        own = options if is_overruled else replace(options, side=own_side)
        own = own.with_labels(studies["benefit_side"].iloc[0] if "benefit_side" in studies else None)
        usual = _USUAL_RESAMPLES * (len(studies) <= _MOST_STUDIES_RESAMPLED_UNASKED)
        resampling = Resampling(usual if resamples is None else resamples, seed)
        effects = studies["yi"].to_numpy(), studies["vi"].to_numpy(), tuple(studies["study"])
        trials = (
            trials_of(batch_of_frame(studies), studies) if picked.settings.get("p_redrawn", True) else None
        )
        results = fit_estimators(*effects, own, resampling, studies["analysis_id"].iloc[0], trials)
        fits = [results[name] for name in names]
        residuals = fits[0].residuals()
        if without_outliers:
            dropped = residuals["study"][residuals["outlying"]].tolist()
            note(
                f"{heading}: left out {counted(len(dropped), 'outlying study', 'outlying studies')}: "
                f"{', '.join(dropped) or 'none'}"
            )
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
    records = [
        fit.to_dict()
        | {
            "outliers": each.residuals["study"][each.residuals["outlying"]].tolist(),
            "warnings": each.cautions,
        }
        | ({} if each.adjustments is None else comparison.as_records(each.adjustments))
        for each in fitted
        for fit in each.fits
    ]
    return json.dumps(records, indent=2)


def as_text(fitted: Sequence[Fitted], eform: bool, details: bool) -> str:
    blocks = []
    for each in fitted:
        parts = [f"{each.heading}\n{display.as_text(each.fits, eform=eform and each.measure)}"]
        if each.chance:
            parts.append(each.chance())
        if each.adjustments is not None:
            parts.append(
                comparison.as_text(each.fits, each.adjustments, display.scale_of(eform and each.measure))
            )
        if details:
            for fit in each.fits:
                parts.append(_frame(f"Passes of {fit.estimator}", fit.log))
                if fit.k0:
                    parts.append(_frame(f"Imputed by {fit.estimator}", fit.imputed[["mirrors", "yi", "sei"]]))
            parts.append(_frame("Studentized deleted residuals", each.residuals))
        paragraphs = [
            *(f"Warning: {caution}" for caution in each.cautions),
            display.methods_sentence(each.fits),
        ]
        blocks.append(
            "\n\n".join(
                [
                    *parts,
                    *(textwrap.fill(paragraph, _WIDTH, break_on_hyphens=False) for paragraph in paragraphs),
                ]
            )
        )
    return printable("\n\n\n".join(blocks))


def _frame(title: str, frame: pd.DataFrame) -> str:
    rows = [
        [f"{value:.4g}" if isinstance(value, float) else str(value) for value in row]
        for row in frame.itertuples(index=False)
    ]
    return f"{title}\n{textwrap.indent(aligned([list(frame.columns), *rows]), '  ')}"


def save_funnels(one: Fitted, path: Path, y_axis: str, contours: bool, eform: bool, pair: bool) -> None:
    from trimfill import style
    from trimfill.single import funnel

    style.save(
        funnel.panels(one.fits, funnel.funnel_style(y_axis, contours, eform and one.measure), pair), path
    )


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
