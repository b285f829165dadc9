"""Fit the twins of every meta-analysis, and count what is found in them."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.partitions import map_partitions
from trimfill.errors import TrimfillError
from trimfill.methods.batch import Batch, batch_of_frame
from trimfill.methods.caliper import Caliper
from trimfill.methods.controls import controls_table
from trimfill.methods.recurring import ANALYSES_COLUMNS, is_counted, marks_of
from trimfill.methods.trials import TRIAL_COLUMNS, Trials, trials_of
from trimfill.settings import Settings


def fit_twins(context: Context) -> str:
    if not context.settings["twins"]:
        raise TrimfillError("the control needs twins, and that setting is 0")
    if "caliper" not in context.outputs:
        return map_partitions(context, _controls, {"studies": TRIAL_COLUMNS})
    columns = {"analyses": ANALYSES_COLUMNS, "studies": (*TRIAL_COLUMNS, "study")}
    return map_partitions(context, partial(_with_caliper, context.input("recurring")), columns)


def _controls(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    batch = batch_of_frame(studies)
    return _table(batch, trials_of(batch, studies), settings)


def _with_caliper(
    recurring: Path, analyses: pd.DataFrame, studies: pd.DataFrame, settings: Settings
) -> list[pd.DataFrame]:
    batch = batch_of_frame(studies)
    trials = trials_of(batch, studies)
    counted = is_counted(marks_of(analyses, studies), np.load(recurring, mmap_mode="r"))
    caliper = Caliper(batch, trials, counted, settings.fitting, settings["twins"], settings["seed"])
    return [_table(batch, trials, settings, caliper), caliper.table()]


def _table(batch: Batch, trials: Trials, settings: Settings, caliper: Caliper | None = None) -> pd.DataFrame:
    twins, alpha, seed = settings["twins"], settings["alpha"], settings["seed"]
    return controls_table(batch, trials, settings.fitting, twins, alpha, seed, caliper)
