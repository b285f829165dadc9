"""Give each meta-analysis its verdict. It depends on `alpha`, so it stands apart from the audit's refits."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from trimfill.engine.context import Context
from trimfill.engine.partitions import map_partitions
from trimfill.methods.choices import REFIT_COLUMNS, Refits, verdicts_of
from trimfill.settings import Settings

_COLUMNS = {"analyses": ["analysis_id", "repeated_labels", "data_hash"], "audit": REFIT_COLUMNS}


def give_verdicts(context: Context) -> str:
    return map_partitions(context, partial(_compute, context.input("repeated_data")), _COLUMNS)


def _compute(
    repeated_data: Path, analyses: pd.DataFrame, audit: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    repeated, own = np.load(repeated_data, mmap_mode="r"), analyses["data_hash"].to_numpy()
    verdicts = verdicts_of(Refits.of(audit, settings["alpha"])).assign(
        repeated_labels=analyses["repeated_labels"],
        repeated_data=np.searchsorted(repeated, own, "right") > np.searchsorted(repeated, own),
    )
    verdicts.insert(0, "analysis_id", analyses["analysis_id"])
    return verdicts
