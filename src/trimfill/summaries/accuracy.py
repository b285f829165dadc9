"""The estimators against the truth about the simulated corpus."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from trimfill.corpus.supplied import simulated
from trimfill.kernels import codes
from trimfill.summaries.summary import ANALYSES, ESTIMATOR, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Table, number, table


def tally(rows: Rows) -> Tallies:
    fits, truth = rows.frame("fits", "k0 side ci_low ci_high ci_low_adj ci_high_adj"), _truth(rows)
    k0, theta = rows.grid(truth["k0"]), rows.grid(truth["theta"])

    def covers(suffix: str) -> Any:
        return (rows.grid(fits[f"ci_low{suffix}"]) <= theta) & (theta <= rows.grid(fits[f"ci_high{suffix}"]))

    return {
        "truth": Tally.of(
            estimator=np.arange(3),
            suppressed=k0 > 0,
            error=rows.grid(fits["k0"]) - k0,
            side_found=rows.grid(fits["side"] == "right") == rows.grid(truth["side"] == "right"),
            covers_before=covers(""),
            covers_after=covers("_adj"),
        )
    }


def _truth(rows: Rows) -> pd.DataFrame:
    """`truth/` is in the order of the ids, and these meta-analyses may stand anywhere in it."""
    ids = rows.frame("analyses", "analysis_id")["analysis_id"]
    numbers = ids.str.removeprefix(simulated.ID_PREFIX).astype(np.int64).to_numpy() - 1
    block, place = np.divmod(numbers, simulated.BINARY + simulated.NON_BINARY)
    found = [
        rows.part("truth", each, "k0 side theta").take(place[block == each]) for each in np.unique(block)
    ]
    return pa.concat_tables(found).take(np.argsort(np.argsort(block, kind="stable"))).to_pandas()


def tables(summary: Summary) -> list[Table]:
    rows = []
    for suppressed, (code, estimator) in product((0, 1), enumerate(codes.ESTIMATORS)):
        fits = summary["truth"].where(suppressed=suppressed, estimator=code)
        labels = ["some" if suppressed else "none", estimator, fits.total]
        errors = [number(fits.mean(fits["error"]), 2), number(np.sqrt(fits.mean(fits["error"] ** 2)), 2)]
        side = fits.percent(side_found=1) if suppressed else None
        covered = [fits.percent(covers_before=1), fits.percent(covers_after=1)]
        rows.append([*labels, *errors, fits.percent(error=0), side, *covered])
    columns = {
        "suppressed": "Suppressed",
        **ESTIMATOR,
        **ANALYSES,
        "bias": "Bias of k0",
        "rmse": "RMSE",
        "exact_percent": "Exact",
        "side_found_percent": "Side found",
        "coverage_before_percent": "Coverage before",
        "coverage_after_percent": "After",
    }
    note = f"Coverage is how often the {summary.settings['level']:g}% interval holds the true effect."
    return [table("accuracy", "Each estimator against the known truth", columns, rows, note)]
