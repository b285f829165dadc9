"""The control's excess on simulated corpora with nothing suppressed, where it should be 0.

`python -m validation.no_suppression results/real` prints the table in docs/control.md; the folder is a run
on pairwise70.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from trimfill import fit_many
from trimfill.kernels.streams import stream_states
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.controls import controls_table
from trimfill.methods.effect_sizes import MEASURES
from trimfill.methods.findings import FINDINGS, Judge
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import trials_of
from trimfill.methods.twins import new_tables, pooled_log_odds_ratios
from trimfill.summaries.excess import HEADLINES

STUDIES, TWINS, COPIES = 12, 10, 10


def simulated_corpus(analyses: int, binary: bool, suppressed: int = 0) -> pd.DataFrame:
    """Each meta-analysis loses its `suppressed` least significant studies."""
    rng, shape = np.random.default_rng(8), (analyses, STUDIES + suppressed)
    arm = np.round(np.exp(rng.uniform(3, 6, shape)))
    effect = rng.normal(rng.uniform(0, 0.5, (analyses, 1)), 0.15, shape)
    if binary:
        risk = rng.uniform(0.15, 0.5, shape)
        risks = special.expit(special.logit(risk) + effect), risk
        events1, events2 = rng.binomial(arm.astype(int), risks)
        counts = {"events1": events1, "n1": arm, "events2": events2, "n2": arm}
        yi, vi = MEASURES["logOR"].effects(*counts.values())
    else:
        counts, yi, vi = {}, rng.normal(effect, np.sqrt(8 / arm)), 8 / arm
    kept = (yi / np.sqrt(vi)).argsort(axis=1).argsort(axis=1) >= suppressed
    columns = {name: values[kept] for name, values in {"yi": yi, "vi": vi, **counts}.items()}
    return pd.DataFrame(columns).assign(analysis_id=np.repeat(np.arange(analyses), STUDIES).astype(str))


def drawn_again(studies: pd.DataFrame) -> pd.DataFrame:
    """Copies of the 2×2 meta-analyses, each with new trials."""
    studies = studies.dropna(subset="events1")
    batch = batch_of_frame(studies)
    tables = trials_of(batch, studies).tables
    pooled = pooled_log_odds_ratios(batch, tables, FitOptions())
    drawn = new_tables(tables, batch.offsets, pooled, stream_states(1, "validation", batch.ids), COPIES)
    (a, b, c, d), (yi, vi) = drawn.T, MEASURES["logOR"].of_tables(drawn)
    ids = (batch.owners + len(batch) * np.arange(COPIES)[:, None]).ravel()
    return pd.DataFrame(
        {"analysis_id": ids, "yi": yi, "vi": vi, "events1": a, "n1": a + b, "events2": c, "n2": c + d}
    )


def controls_of(
    studies: pd.DataFrame, options: FitOptions, twins: int, alpha: float, seed: int
) -> pd.DataFrame:
    batch = batch_of_frame(studies)
    return controls_table(batch, trials_of(batch, studies), options, twins, alpha, seed)


def excess(studies: pd.DataFrame) -> pd.DataFrame:
    fits = fit_many(studies, estimator="L0")
    columns = {name: fits[name].to_numpy() for name in fits}
    observed = Judge(0.05, fits["n"].max()).findings(columns, columns["status"] == "converged").mean(axis=1)
    twins = controls_of(studies, FitOptions(), TWINS, 0.05, 1).query("estimator == 'L0'")
    return 100 * (observed - twins.groupby("twin")[list(FINDINGS)].mean() / TWINS)[list(HEADLINES)]


if __name__ == "__main__":
    corpora = {
        "drawn again": drawn_again(pd.read_parquet(Path(sys.argv[1]) / "studies")),
        "2×2": simulated_corpus(24_000, binary=True),
        "normal": simulated_corpus(24_000, binary=False),
    }
    print(pd.concat({name: excess(studies) for name, studies in corpora.items()}).round(1).to_string())
