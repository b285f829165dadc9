"""Fit the twins of every meta-analysis, and count what is found in them."""

import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.partitions import map_partitions
from trimfill.errors import TrimfillError
from trimfill.methods.controls import controls_table
from trimfill.methods.trials import TRIAL_COLUMNS
from trimfill.settings import Settings


def fit_twins(context: Context) -> str:
    if not context.settings["twins"]:
        raise TrimfillError("the control needs twins, and that setting is 0")
    return map_partitions(context, _compute, {"studies": TRIAL_COLUMNS})


def _compute(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    return controls_table(studies, settings.fitting, settings["twins"], settings["alpha"], settings["seed"])
