"""Compare our cells of Carter's study with the authors', and find out why those for 3PSM differ.

`python -m validation.carter results/findings/carter/cells.csv carter2019.csv` writes carter_weightr.csv. For
each cell in which 3PSM is more than three standard errors from the authors', it fits our simulated
meta-analyses with their program, R's weightr. It takes the default seed and number of replications.
"""

import io
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd

import trimfill
from trimfill.simulations import carter
from trimfill.simulations.monte_carlo import mean, stream

HERE = Path(__file__).parent
CELL = ["k", "delta", "tau", "censoring"]
SEED, REPLICATIONS = 1, 1000
# Log likelihoods that differ by less than this are at the same peak.
SAME_HEIGHT = 0.001


def gaps(ours, theirs):
    """z for each cell, method and figure. The authors give no Monte Carlo errors, so ours stand for them."""
    both = ours.merge(theirs, on=[*CELL, "method"], suffixes=("", "_theirs")).set_index([*CELL, "method"])
    z = {}
    for figure in ("mean_error", "rmse", "coverage", "rejection_rate"):
        here, there = both[figure], both[f"{figure}_theirs"]
        if figure in ("mean_error", "rmse"):
            error = both[f"{figure}_mc_se"]
        else:
            share = (here + there) / 2
            error = np.sqrt(share * (1 - share) / both.fits)
        z[figure] = ((here - there) / (np.sqrt(2) * error)).where(here != there, 0.0)
    return pd.DataFrame(z)


def with_weightr(k, delta, tau, censoring):
    design = carter.Design(censoring, tau, delta, k)
    yi, vi = carter.published_studies(design, REPLICATIONS, stream(SEED, astuple(design)))
    studies = pd.DataFrame({"analysis": np.arange(yi.size) // k, "yi": yi.ravel(), "vi": vi.ravel()})
    command, text = ["Rscript", HERE / "weightr.R"], studies.to_csv(index=False)
    theirs = pd.read_csv(io.StringIO(subprocess.check_output(command, input=text, text=True)))
    ours = trimfill.adjust(studies.rename(columns={"analysis": "analysis_id"}), side="left")
    ours = ours[ours.method == "selection"].reset_index(drop=True)

    fitted = theirs.dropna()
    error, rmse = mean(fitted.theta.to_numpy() - delta), mean((fitted.theta.to_numpy() - delta) ** 2).root()
    shortfall = ours.log_likelihood - theirs.log_likelihood
    return {
        **dict(zip(CELL, (k, delta, tau, censoring), strict=True)),
        "method": "3PSM",
        "mean_error": error.value,
        "mean_error_mc_se": error.error,
        "rmse": rmse.value,
        "rmse_mc_se": rmse.error,
        "coverage": ((fitted.theta - delta).abs() <= 1.96 * fitted.se).mean(),
        "rejection_rate": (fitted.theta > 1.96 * fitted.se).mean(),
        "fits": len(fitted),
        "only_weightr_fits": (ours.theta.isna() & theirs.theta.notna()).sum(),
        "both_fit": shortfall.notna().sum(),
        "ours_higher": (shortfall > SAME_HEIGHT).sum(),
        "weightr_higher": (shortfall < -SAME_HEIGHT).sum(),
        "our_mean_error": ours.theta.mean() - delta,
        "gap_at_same_peak": (ours.theta - theirs.theta)[shortfall.abs() <= SAME_HEIGHT].abs().mean(),
    }


if __name__ == "__main__":
    z = gaps(*map(pd.read_csv, sys.argv[1:])).xs("3PSM", level="method")
    rows = [with_weightr(*cell) for cell in z.index[(z.abs() > 3).any(axis=1)]]
    pd.DataFrame(rows).round(6).to_csv(HERE / "carter_weightr.csv", index=False)
