"""Every method's estimate for one meta-analysis: as a frame, and as a table for people."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trimfill.methods.adjustments import adjustments_table
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.catalogue import METHODS, REASONS, methods_of
from trimfill.methods.options import FitOptions
from trimfill.methods.robma import robma_table
from trimfill.single import display
from trimfill.single.result import TrimFillResult
from trimfill.text import aligned, format_p

_MODEL_NOTES = {
    "pet": "PET",
    "peese": "PEESE",
    "powered": "the adequately powered studies",
    "all_studies": "all studies, as fewer than two are adequately powered",
}


PRIOR_SCALE_SOURCES = {
    "given": "as given",
    "measure": "the usual one for this measure",
    "sample_sizes": "worked out from the SEs and sample sizes",
    "standard_errors": "a guess of five times the median SE, for want of sample sizes",
}
AVERAGE_CAVEAT = (
    "It is a sensitivity analysis: with a real effect and no bias it shrinks too much, and the probability "
    "of bias says little about a small meta-analysis."
)


@dataclass(frozen=True)
class Adjustments:
    """For one meta-analysis, its rows of the `adjustments` table and its row of the `robma` table."""

    table: pd.DataFrame
    average: pd.Series

    @classmethod
    def of(cls, studies: pd.DataFrame, options: FitOptions, prior_scale: float | None) -> "Adjustments":
        """`options.side` decides the favoured direction, whatever the frame says."""
        studies = studies.drop(columns="side", errors="ignore")
        batch = batch_of_frame(studies)
        table = adjustments_table(batch, studies, options, methods_of({}, "adjustments"))
        return cls(table, robma_table(batch, studies, options, prior_scale).iloc[0])


def all_estimates(fits: Sequence[TrimFillResult], adjustments: Adjustments) -> pd.DataFrame:
    """A row for each method, with its `title` and a `note`. One with no estimate has NaN."""
    rows = [{"method": "unadjusted", **asdict(fits[0].observed), "note": ""}]
    for fit in fits:
        rows.append(
            {"method": fit.estimator, **asdict(fit.adjusted), "note": f"{fit.k0} imputed on the {fit.side}"}
        )
    others = [*adjustments.table.to_dict("records"), {**adjustments.average, "method": "robma"}]
    estimates = pd.DataFrame([*rows, *(row | {"note": _note(row)} for row in others)])
    return estimates.assign(title=[METHODS[name].title for name in estimates["method"]])


def _note(row: dict[str, Any]) -> str:
    if pd.notna(row["reason"]):
        return f"no estimate: {REASONS[row['reason']]}"
    if row["method"] == "robma":
        return f"prior scale {row['prior_scale']:.3g}; a credible interval"
    if row["se"] == 0:
        return "the studies fit exactly, so the SE is 0"
    if row["method"] == "selection":
        return f"relative weight of non-significant studies {row['weight']:.3g}"
    return _MODEL_NOTES.get(row["model"], "")


def average_sentences(average: pd.Series) -> str:
    """What the model average's probabilities are, what they rest on, and what they cost."""
    source = PRIOR_SCALE_SOURCES[average["prior_scale_rule"]]
    scale = f"Its prior scale is {average['prior_scale']:.3g} ({source})."
    if pd.notna(average["reason"]):
        return f"The model average has no estimate. {scale}"
    effect, without, bias = (
        _probability(average[name]) for name in ("prob_effect", "prob_effect_no_bias", "prob_bias")
    )
    return (
        f"The model average (RoBMA-PSMA) puts the probability of an effect at {effect} ({without} without "
        f"its models of bias), and that of publication bias at {bias}; each was 50% before the data. "
        f"{scale} {AVERAGE_CAVEAT}"
    )


def _probability(value: float) -> str:
    return "over 99%" if value > 0.99 else "under 1%" if value < 0.01 else f"{value:.0%}"


def favoured(adjustments: Adjustments) -> str:
    """In words that hold for ratios too."""
    direction = "higher" if adjustments.average["favoured"] == "positive" else "lower"
    return f"{direction} effects taken as favoured"


def effect_and_interval(row: Any, fit: TrimFillResult, scale: display.Scale) -> list[str]:
    text = partial(display.effect_text, fit=fit, scale=scale)
    return [text(row.theta), f"{text(row.ci_low)}, {text(row.ci_high)}"]


def as_records(adjustments: Adjustments) -> dict[str, Any]:
    """For JSON, which has no NaN and no infinity."""

    def records(table: pd.DataFrame) -> list[dict[str, Any]]:
        table = table.drop(columns="analysis_id").replace(np.inf, np.nan)
        return list(table.astype(object).where(table.notna(), None).to_dict("records"))

    return {"adjustments": records(adjustments.table), "robma": records(adjustments.average.to_frame().T)[0]}


def as_text(fits: Sequence[TrimFillResult], adjustments: Adjustments, scale: display.Scale) -> str:
    rows = [["", scale.label, f"{fits[0].level:g}% CI", "P", ""]]
    for row in all_estimates(fits, adjustments).itertuples():
        cells = ["", ""] if math.isnan(row.theta) else effect_and_interval(row, fits[0], scale)
        rows.append([row.title, *cells, format_p(row.p_theta), row.note])
    heading = f"Adjustments for publication bias, with {favoured(adjustments)}"
    average = textwrap.fill(average_sentences(adjustments.average), 100)
    return f"{heading}\n\n{aligned(rows, left=(0, 4))}\n\n{average}"
