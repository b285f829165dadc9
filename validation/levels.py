"""How often each resampled test rejects at 10% on simulated 2×2 data with no publication bias.

`python -m validation.levels` prints the table in docs/methods.md.
"""

import numpy as np
import pandas as pd
from scipy import special

from trimfill.methods import effect_sizes
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.bias_table import bias_table, studies_of
from trimfill.methods.options import FitOptions, Resampling, bias_options

# θ, τ, and the range of the control risks.
DESIGNS = ((0, 0.6, 0.3, 0.7), (1, 0, 0.3, 0.7), (1, 0.3, 0.05, 0.1), (0, 1, 0.1, 0.3))
TRIALS = 20


def unbiased_trials(design: tuple[float, ...], replications: int, measure: str = "logOR") -> pd.DataFrame:
    theta, tau, lowest, highest = design
    rng, count = np.random.default_rng(2020), replications * TRIALS
    arm, risk = rng.integers(50, 251, count), rng.uniform(lowest, highest, count)
    treated = rng.binomial(arm, special.expit(special.logit(risk) + rng.normal(theta, tau, count)))
    trials = pd.DataFrame({"events1": treated, "n1": arm, "events2": rng.binomial(arm, risk), "n2": arm})
    yi, vi = effect_sizes.MEASURES[measure].effects(*trials.to_numpy(float).T)
    trials = trials.assign(yi=yi, vi=vi, analysis_id=(np.arange(count) // TRIALS).astype(str))
    return trials[trials["events1"] + trials["events2"] > 0]


def rejections(trials: pd.DataFrame, scheme: str, resamples: int) -> pd.Series:
    """The percentage for each test."""
    batch, options = batch_of_frame(trials), bias_options(scheme=scheme)
    found = bias_table(batch, studies_of(batch, trials), options, FitOptions(), Resampling(resamples))
    found = found.dropna(subset="p_resampled")
    return 100 * (found["p_resampled"] < 0.1).groupby(found["test"], sort=False).mean()


if __name__ == "__main__":
    runs = [(measure, "tables") for measure in effect_sizes.BINARY]
    for measure, scheme in [*runs, ("logOR", "binary"), ("logOR", "generic")]:
        rows = {each: rejections(unbiased_trials(each, 1000, measure), scheme, 500) for each in DESIGNS}
        shown = pd.DataFrame(rows.values(), list(map(str, rows))).round().astype(int).to_string()
        print(f"\n{measure}, {scheme}\n{shown}", flush=True)
