"""The asymmetry tests, and the hybrid, for every meta-analysis."""

import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.partitions import map_partitions
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.bias_table import bias_table, studies_of
from trimfill.methods.trials import TRIAL_COLUMNS
from trimfill.settings import Settings


def test_all(context: Context) -> str:
    return map_partitions(context, _compute, {"studies": (*TRIAL_COLUMNS, "n")})


def _compute(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    batch, resampling = batch_of_frame(studies), settings.resampling("hybrid_resamples")
    return bias_table(batch, studies_of(batch, studies), settings.testing, settings.fitting, resampling)
