"""Apply the other methods: to every meta-analysis, and again without its unpublished studies."""

from collections.abc import Sequence
from itertools import chain

import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.datasets import Dataset, read_frame
from trimfill.engine.partitions import map_partitions
from trimfill.methods.adjustments import adjustments_table
from trimfill.methods.batch import BATCH_COLUMNS, batch_of_frame
from trimfill.methods.catalogue import methods_of
from trimfill.methods.estimates import Method
from trimfill.methods.options import fit_options
from trimfill.methods.own_methods import failure_notes, failures_in
from trimfill.methods.robma import robma_table
from trimfill.methods.unpublished import unpublished_table
from trimfill.settings import Settings

# The last four tell the model average's prior scale.
_COLUMNS = (*BATCH_COLUMNS, "measure", "n", "n1", "n2")


def adjust_all(context: Context) -> str:
    outcome = map_partitions(context, _adjusted, {"studies": _COLUMNS})
    _note_failures(context, "adjustments", methods_of(context.settings.values, "adjustments"), "")
    return outcome


def _adjusted(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    options = fit_options(**settings.pick("side", "level"))
    methods = methods_of(settings.values, "adjustments")
    return adjustments_table(batch_of_frame(studies), studies, options, methods)


def average_all(context: Context) -> str:
    return map_partitions(context, _averaged, {"studies": _COLUMNS})


def _averaged(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    options = fit_options(**settings.pick("side", "level"))
    return robma_table(batch_of_frame(studies), studies, options, settings["prior_scale"])


def hide_and_adjust(context: Context) -> str:
    outcome = map_partitions(context, _without_unpublished, {"studies": (*_COLUMNS, "published")})
    methods = methods_of(context.settings.values)
    _note_failures(context, "unpublished", methods, " without the unpublished studies")
    return outcome


def _without_unpublished(studies: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    methods, fewest = methods_of(settings.values), settings["min_studies"]
    return unpublished_table(studies, settings.fitting, fewest, methods, settings["prior_scale"])


def _note_failures(context: Context, dataset: str, methods: Sequence[Method], where: str) -> None:
    if context.settings["methods"]:
        parts = Dataset.at(context.output(dataset)).parts
        found = (failures_in(read_frame([part], ["analysis_id", "traceback"]), methods) for part in parts)
        context.notes += failure_notes(chain(*found), where)
