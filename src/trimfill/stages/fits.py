"""Fit R0, L0 and Q0 to every meta-analysis."""

import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.partitions import map_partitions
from trimfill.methods.batch import BATCH_COLUMNS, batch_of_frame
from trimfill.methods.fits import fit_batch, fits_table
from trimfill.settings import Settings


def fit_all(context: Context) -> str:
    return map_partitions(context, _compute, {"studies": BATCH_COLUMNS})


def _compute(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    batch = batch_of_frame(studies)
    return fits_table(batch, fit_batch(batch, settings.fitting), settings.fitting)
