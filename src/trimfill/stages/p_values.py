"""P values of k0. Fitting again costs a thousandth of the resampling, so `fits` is not read."""

import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.partitions import map_partitions
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.fits import fit_batch
from trimfill.methods.p_values import p_values_table
from trimfill.methods.trials import TRIAL_COLUMNS, trials_of
from trimfill.settings import Settings


def resample_all(context: Context) -> str:
    return map_partitions(context, _compute, {"studies": TRIAL_COLUMNS})


def _compute(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    batch, options = batch_of_frame(studies), settings.fitting
    trials = trials_of(batch, studies) if settings["p_redrawn"] else None
    return p_values_table(batch, fit_batch(batch, options), options, settings.resampling("resamples"), trials)
