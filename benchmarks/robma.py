"""The model average beside `adjust`, and beside the same models by importance sampling in plain NumPy.

R's RoBMA package is in neither Debian nor conda-forge, so it is not timed.
"""

from functools import partial

import pandas as pd

import trimfill
from benchmarks.inputs import every
from benchmarks.measure import Rows, best_of
from validation.robma import model_average

# NumPy is given about this many, which keeps the part under a minute.
_SAMPLE = 10


def against_adjust(studies: pd.DataFrame) -> Rows:
    count = studies["analysis_id"].nunique()
    adjusting, averaging = best_of(4, partial(trimfill.adjust, studies), partial(trimfill.robma, studies))

    some = every(max(count // _SAMPLE, 1), studies)
    ours = trimfill.robma(some).set_index("analysis_id")
    sampled = {}

    def with_numpy() -> None:
        for name, own in some.groupby("analysis_id"):
            sign = 1 if ours.loc[name, "favoured"] == "positive" else -1
            sampled[name] = model_average(sign * own["yi"], own["vi"], ours.loc[name, "prior_scale"])

    sampling = best_of(1, with_numpy)[0]
    gap = (pd.DataFrame(sampled).T - ours.filter(like="prob_")).filter(like="prob_").abs().max(axis=None)
    timed = (
        ("`adjust`", count, adjusting, ""),
        ("`robma`", count, averaging, ""),
        ("Importance sampling in NumPy", len(ours), sampling, f"{gap:.3f}"),
    )
    return [
        [
            "Program",
            "Meta-analyses",
            "µs a meta-analysis",
            "Times `adjust`'s",
            "Largest gap in a probability",
        ],
        *(
            [
                name,
                f"{size:,}",
                f"{1e6 * time / size:,.0f}",
                f"{time / size / (adjusting / count):,.1f}",
                note,
            ]
            for name, size, time, note in timed
        ),
    ]
