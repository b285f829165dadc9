"""`python -m validation.robma_agreement`: the kernel against importance sampling, on the awkward cases."""

import pandas as pd

from trimfill import robma
from validation.robma import model_average
from validation.robma_cases import awkward_cases


def gaps(y, se):
    """The largest gap in a probability, and in an estimate as a share of the interval's width."""
    studies = pd.DataFrame({"analysis_id": "case", "yi": y, "vi": se**2})
    expected = pd.Series(model_average(y, se**2, draws=2048))
    gap = (robma(studies, side="left", prior_scale=1).iloc[0][expected.index] - expected).abs()
    width = max(expected["ci_high"] - expected["ci_low"], 0.01)
    return gap.filter(like="prob_").max(), gap[["theta", "sd", "median", "ci_low", "ci_high"]].max() / width


if __name__ == "__main__":
    for name, case in awkward_cases().items():
        probability, estimate = gaps(*case)
        print(f"{name:36} probabilities {probability:.3f}   estimates {estimate:.1%}", flush=True)
