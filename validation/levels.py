"""How often each resampled test rejects at 10% on simulated data with no publication bias.

`python -m validation.levels` prints the table of the asymmetry tests in docs/methods.md, and with the
argument `k0` that of the P values of k0.
"""

import sys

import numpy as np
import pandas as pd
from scipy import special

from trimfill.methods import effect_sizes
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.bias_table import bias_table, studies_of
from trimfill.methods.fits import fit_batch
from trimfill.methods.options import FitOptions, Resampling, bias_options
from trimfill.methods.p_values import p_values_table
from trimfill.methods.trials import trials_of
from validation.designs import Design

# θ, τ, and the range of the control risks.
DESIGNS = ((0, 0.6, 0.3, 0.7), (1, 0, 0.3, 0.7), (1, 0.3, 0.05, 0.1), (0, 1, 0.1, 0.3))
TRIALS = 20
K0_DESIGNS = (
    *(Design(30, -0.7, 0, (0.03, 0.15), (15, 150), measure=measure) for measure in effect_sizes.BINARY),
    Design(20, 0, 1, (0.1, 0.3)),
    Design(6, 1, 0.5, (0.05, 0.3), (20, 100)),
    Design(100, -0.7, 0.3, (0.03, 0.15), (15, 150)),
    Design(60, -1.2, 0.3, (0.02, 0.1), (20, 200)),
    Design(30, 0.5, 1.5, (0.03, 0.2), (20, 100)),
    Design(40, 1.2, 0.5, (0.8, 0.97), (20, 100)),
    Design(30, 0, 0, (0.005, 0.03), allocation=3),
    Design(60, 1, 0.5, (0.005, 0.03), (20, 400), 0.5),
    Design(30, 0.8, 0, arms=(5, 30)),
    Design(60, 1, 0.5, arms=(4, 40), allocation=2),
)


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


def k0_p_values(trials: pd.DataFrame, side: str, resamples: int) -> pd.DataFrame:
    batch, options = batch_of_frame(trials), FitOptions(side=side)
    fits = fit_batch(batch, options)
    return p_values_table(batch, fits, options, Resampling(resamples), trials_of(batch, trials))


def print_k0_levels() -> None:
    """R0, L0 and Q0 in each cell. A given side is whichever of the two rejects more often."""
    for design in K0_DESIGNS:
        trials, rejected = design.draw(1000), {}
        for side in ("auto", "left", "right"):
            found = k0_p_values(trials, side, 300).set_index("estimator")[["p_redrawn", "p_resampled"]]
            rejected[side] = 100 * (found < 0.1).groupby(level=0, sort=False).mean()
        kinds = rejected["auto"], np.maximum(rejected["left"], rejected["right"])
        cells = (", ".join(f"{share:.0f}" for share in each[p]) for p in found for each in kinds)
        print(f"| {design} | {' | '.join(cells)} |", flush=True)


def print_test_levels() -> None:
    runs = [(measure, "tables") for measure in effect_sizes.BINARY]
    for measure, scheme in [*runs, ("logOR", "binary"), ("logOR", "generic")]:
        rows = {each: rejections(unbiased_trials(each, 1000, measure), scheme, 500) for each in DESIGNS}
        shown = pd.DataFrame(rows.values(), list(map(str, rows))).round().astype(int).to_string()
        print(f"\n{measure}, {scheme}\n{shown}", flush=True)


if __name__ == "__main__":
    print_k0_levels() if sys.argv[1:] == ["k0"] else print_test_levels()
