"""How often the caliper ratio's interval covers 1 on simulated corpora with no publication bias.

`python -m validation.caliper` prints the table in docs/control.md. Given files of trials that say which
were published, it prints their ratios instead.
"""

import sys

import numpy as np
import pandas as pd

from trimfill import read
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.caliper import Caliper
from trimfill.methods.findings import CALIPER_COUNTS
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import trials_of
from trimfill.methods.twins import twins_of
from trimfill.summaries.bootstrap import summed
from trimfill.summaries.caliper import ratio_of
from trimfill.summaries.summary import Summary
from validation.designs import Design

RARE = (0.005, 0.03)
DESIGNS = (
    Design(8, 0.3, 0.3, (0.2, 0.5)),
    Design(8, 1, 0, (0.2, 0.5)),
    Design(5, 0, 0, (0.2, 0.5)),
    Design(10, -0.7, 0, (0.03, 0.15), (15, 150)),
    Design(10, -0.5, 0.3, RARE),
    Design(10, 0, 0, RARE),
    Design(8, -0.3, 0, (0.01, 0.05), measure="RR"),
    Design(6, 0.3, 0.1, arms=(10, 60)),
)
_TO_A_REVIEW = 4


def counts_of(studies: pd.DataFrame, twins: int = 20) -> np.ndarray:
    batch = batch_of_frame(studies)
    trials = trials_of(batch, studies)
    caliper = Caliper(batch, trials, np.ones(len(studies), bool), FitOptions(), twins, 1)
    for number, twin in zip(range(twins), twins_of(batch, trials, FitOptions(), 1), strict=False):
        caliper.add(number, twin)
    return caliper.table()[list(CALIPER_COUNTS)].to_numpy()


def ratios(counts: np.ndarray, size: int) -> np.ndarray:
    """The ratio and its limits in each corpus of `size` meta-analyses."""
    summary, review = Summary(None, {"bootstrap": 200, "seed": 1}), np.arange(size) // _TO_A_REVIEW
    corpora = (counts[start : start + size] for start in range(0, len(counts) - size + 1, size))
    return np.array([ratio_of(summary, summed(each, ["column"], cluster=review)) for each in corpora])


def coverage(found: np.ndarray) -> float:
    _, low, high = found[np.isfinite(found[:, 1])].T
    return 100 * np.mean((low <= 1) & (high >= 1))


def of_trials(studies: pd.DataFrame) -> tuple[float, ...]:
    """The counts, the ratio and its limits. There are too few meta-analyses to resample, so trials are."""
    studies = studies[studies.groupby("analysis_id")["yi"].transform("size") >= 3]
    (below, above, *of_twins), is_trial = counts_of(studies, 500).sum(axis=0), np.eye(2, 6, dtype=int)
    counts = np.repeat(
        np.vstack([is_trial, np.zeros(6, int)]), [below, above, len(studies) - below - above], axis=0
    )
    counts[:, 2:] = np.array(of_twins) * 1000 // len(studies)
    summary = Summary(None, {"bootstrap": 2000, "seed": 1})
    return below, above, *ratio_of(summary, summed(counts, ["column"], cluster=np.arange(len(counts))))


if __name__ == "__main__":
    for path in sys.argv[1:]:
        trials = read(path)
        for name, some in (("all", trials), ("published", trials[trials["published"]])):
            print(path, name, len(some), np.round(of_trials(some), 2))
    for design in () if sys.argv[1:] else DESIGNS:
        counts = counts_of(design.draw(60_000))
        cells = " | ".join(f"{coverage(ratios(counts, size)):.0f}" for size in (100, 500, 2000))
        print(f"| {design} | {ratios(counts, len(counts))[0, 0]:.2f} | {cells} |", flush=True)
