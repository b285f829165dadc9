"""Fit the twins of every meta-analysis, and count what is found in them."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.partitions import map_partitions
from trimfill.errors import TrimfillError
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.caliper import Caliper
from trimfill.methods.controls import controls_table
from trimfill.methods.recurring import ANALYSES_COLUMNS, is_counted, marks_of
from trimfill.methods.trials import TRIAL_COLUMNS, trials_of
from trimfill.settings import Settings


def fit_twins(context: Context) -> str:
    if not context.settings["twins"]:
        raise TrimfillError("the control needs twins, and that setting is 0")
    recurring = context.input("recurring") if "caliper" in context.outputs else None
    columns = {"analyses": ANALYSES_COLUMNS, "studies": (*TRIAL_COLUMNS, "study")}
    return map_partitions(context, partial(_compute, recurring), columns)


def _compute(
    recurring: Path | None, analyses: pd.DataFrame, studies: pd.DataFrame, settings: Settings
) -> list[pd.DataFrame]:
    batch, options, twins, seed = (
        batch_of_frame(studies),
        settings.fitting,
        settings["twins"],
        settings["seed"],
    )
    trials = trials_of(batch, studies)
    controls = partial(controls_table, batch, trials, options, twins, settings["alpha"], seed)
    if not recurring:
        return [controls()]
    counted = is_counted(marks_of(analyses, studies), np.load(recurring, mmap_mode="r"))
    caliper = Caliper(batch, trials, counted, options, twins, seed)
    return [controls(caliper), caliper.table()]
