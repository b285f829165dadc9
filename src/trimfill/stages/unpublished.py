"""Apply every method without the studies that are marked as unpublished."""

import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.partitions import map_partitions
from trimfill.methods.unpublished import unpublished_table
from trimfill.settings import Settings


def hide_and_adjust(context: Context) -> str:
    return map_partitions(context, _compute, {"studies": ["analysis_id", "yi", "vi", "side", "published"]})


def _compute(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    return unpublished_table(studies, settings.fitting, settings["min_studies"])
