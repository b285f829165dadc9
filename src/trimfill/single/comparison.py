"""Every method's estimate for one meta-analysis: as a frame, and as a table for people."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from trimfill.kernels.adjustment_codes import REASONS
from trimfill.methods.adjustments import adjustments_table
from trimfill.methods.batch import batch_of_equals
from trimfill.methods.catalogue import METHODS, methods_of
from trimfill.methods.options import FitOptions
from trimfill.single import display
from trimfill.single.result import TrimFillResult
from trimfill.text import aligned, format_p

_MODEL_NOTES = {
    "pet": "PET",
    "peese": "PEESE",
    "powered": "the adequately powered studies",
    "all_studies": "all studies, as fewer than two are adequately powered",
}


def adjustments_of(fit: TrimFillResult, options: FitOptions) -> pd.DataFrame:
    """The `adjustments` table of the studies that were fitted."""
    batch = batch_of_equals(np.array([fit.yi]), np.array([fit.vi]), [fit.analysis_id])
    return adjustments_table(batch, pd.DataFrame(), options, methods_of({}, "adjustments"))


def all_estimates(fits: Sequence[TrimFillResult], adjustments: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, with its `title` and a `note`. One with no estimate has NaN."""
    rows = [
        {"method": "unadjusted", **asdict(fits[0].observed), "note": ""},
        *(
            {"method": fit.estimator, **asdict(fit.adjusted), "note": f"{fit.k0} imputed on the {fit.side}"}
            for fit in fits
        ),
        *(row.to_dict() | {"note": _note(row)} for _, row in adjustments.iterrows()),
    ]
    estimates = pd.DataFrame(
        rows, columns=["method", "theta", "ci_low", "ci_high", "p_theta", "reason", "note"]
    )
    return estimates.assign(title=[METHODS[name].title for name in estimates["method"]])


def _note(row: pd.Series) -> str:
    if pd.notna(row["reason"]):
        return f"no estimate: {REASONS[row['reason']]}"
    if row["se"] == 0:
        return "the studies fit exactly, so the SE is 0"
    if row["method"] == "selection":
        return f"relative weight of non-significant studies {row['weight']:.3g}"
    return _MODEL_NOTES.get(row["model"], "")


def favoured(adjustments: pd.DataFrame) -> str:
    """In words that hold for ratios too."""
    return f"{'higher' if adjustments['favoured'][0] == 'positive' else 'lower'} effects taken as favoured"


def effect_and_interval(row: Any, fit: TrimFillResult, scale: display.Scale) -> list[str]:
    effect, low, high = (
        display.effect_text(value, fit, scale) for value in (row.theta, row.ci_low, row.ci_high)
    )
    return [effect, f"{low}, {high}"]


def as_records(adjustments: pd.DataFrame) -> list[dict[str, Any]]:
    """For JSON, which has no NaN and no infinity."""
    table = adjustments.drop(columns="analysis_id").replace(np.inf, np.nan)
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def as_text(fits: Sequence[TrimFillResult], adjustments: pd.DataFrame, scale: display.Scale) -> str:
    rows = [["", scale.label, f"{fits[0].level:g}% CI", "P", ""]]
    for row in all_estimates(fits, adjustments).itertuples():
        cells = ["", ""] if math.isnan(row.theta) else effect_and_interval(row, fits[0], scale)
        rows.append([row.title, *cells, format_p(row.p_theta), row.note])
    heading = f"Adjustments for publication bias, with {favoured(adjustments)}"
    return f"{heading}\n\n{aligned(rows, left=(0, 4))}"
