"""The control on simulated corpora whose suppression is known."""

import numpy as np
import pandas as pd
import pytest

from trimfill import fit_many
from trimfill.methods.options import FitOptions
from trimfill.summaries import excess
from trimfill.summaries.summary import Flow, Rows, Summary
from validation.no_suppression import controls_of, simulated_corpus

ANALYSES = 3000
SETTINGS = {"twins": 20, "alpha": 0.05, "bootstrap": 500, "seed": 1}


def control_of(binary, suppressed):
    studies = simulated_corpus(ANALYSES, binary, suppressed)
    reviews = (np.arange(ANALYSES) // 5).astype(str)
    datasets = {
        "analyses": pd.DataFrame({"outcome_type": "binary" if binary else "non-binary", "review": reviews}),
        "fits": fit_many(studies),
        "controls": controls_of(studies, FitOptions(), 20, 0.05, 1),
    }
    known = {"analyses": ANALYSES, "reviews": ANALYSES // 5, "binary": ANALYSES * binary}
    flow = Flow(**dict.fromkeys(Flow.__annotations__) | known)
    rows = Rows(lambda name, columns: datasets[name][columns], None, flow, SETTINGS)
    header, records = excess.controls(Summary(flow, SETTINGS, excess.tally(rows))).records()
    return (
        pd.DataFrame(records, columns=header)
        .query("estimator == 'L0' and twin == 'redrawn'")
        .set_index("finding")
    )


@pytest.mark.parametrize("binary", [True, False])
def test_with_no_suppression_there_is_no_excess(binary):
    found = control_of(binary, 0)
    assert found.observed_percent["imputes"] > 50
    assert (found.excess_percent.abs() < 2).all(), found
    # These two open the report. docs/control.md gives the small bias of `becomes_heterogeneous`.
    leading = found.loc[["imputes", "loses_significance"]]
    assert ((leading.excess_low < 0) & (leading.excess_high > 0)).all(), found


@pytest.mark.parametrize("binary", [True, False])
def test_suppression_gives_an_excess(binary):
    found = control_of(binary, 6)
    assert found.excess_low["shrinks"] > 10 and found.excess_low["loses_significance"] > 0, found
