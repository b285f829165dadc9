"""Adjust every meta-analysis by PET-PEESE, WAAP, limit meta-analysis and the selection model."""

import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.partitions import map_partitions
from trimfill.methods.adjustments import adjustments_table
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.options import fit_options
from trimfill.settings import Settings


def adjust_all(context: Context) -> str:
    return map_partitions(context, _compute, {"studies": ["analysis_id", "yi", "vi", "side"]})


def _compute(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    return adjustments_table(batch_of_frame(studies), fit_options(**settings.pick("side", "level")))
