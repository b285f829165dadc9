"""Refit every meta-analysis under each choice. Verdicts depend on `alpha`, so the summaries give them."""

import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.partitions import map_partitions
from trimfill.methods.audit import audit_table
from trimfill.methods.batch import BATCH_COLUMNS, batch_of_frame
from trimfill.settings import Settings


def refit_all(context: Context) -> str:
    return map_partitions(context, _compute, {"studies": BATCH_COLUMNS})


def _compute(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    return audit_table(batch_of_frame(studies), settings.fitting)
