"""The model average (RoBMA-PSMA): `robma`, its prior scales, and the table of its results."""

from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trimfill.arrays import Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.kernels.averaging import average_partition, averaging_space
from trimfill.kernels.averaging_posterior import COLUMNS
from trimfill.methods.batch import Batch, as_floats, offsets_of, require_columns
from trimfill.methods.effect_sizes import MEASURES, within_limits
from trimfill.methods.fits import favoured_signs, named
from trimfill.methods.many import per_analysis
from trimfill.methods.options import FitOptions, fit_options

PRIOR_SCALE_RULES = ("given", "measure", "sample_sizes", "standard_errors")
GIVEN, MEASURE, SAMPLE_SIZES, STANDARD_ERRORS = range(len(PRIOR_SCALE_RULES))
# Without sample sizes, the median study is taken to have 100 people, for whom the SE of d is a fifth.
_SES_IN_A_UNIT = 5.0

REASONS = {"extreme_scale": "the effects, their variances and the prior scale are too far apart to integrate"}


class Averaged(NamedTuple):
    """Posterior summaries of each meta-analysis, on the effects' own scale. NaN stands for `extreme_scale`.

    `tail` is twice the lesser of P(μ ≤ 0) and P(μ ≥ 0), and at most 1. The interval at the level 1 − α leaves
    out zero when `tail` is below α.
    """

    theta: Floats
    sd: Floats
    median: Floats
    ci_low: Floats
    ci_high: Floats
    tail: Floats
    tau: Floats
    prob_effect: Floats
    prob_heterogeneity: Floats
    prob_bias: Floats
    theta_no_bias: Floats
    prob_effect_no_bias: Floats


def robma(
    studies: Any, *, side: str | None = None, prior_scale: float | None = None, level: float = 95
) -> Any:
    """Average 36 models, with and without an effect, heterogeneity and publication bias (RoBMA-PSMA).

    This is a sensitivity analysis. With a real effect and no bias it shrinks the estimate too much, and
    `prob_bias` says little about a small meta-analysis. Every result depends on the prior scale.

    The models are those of Bartoš, Maier, Wagenmakers, Doucouliagos and Stanley (2023).

    Args:
        studies: A pandas or Dask frame, as for `fit_many`. The columns `measure`, and `n` or `n1` and `n2`,
            set the prior scale where they are there.
        side: Where studies are missing, left or right; the other direction is the favoured one. A `side`
            column overrides it. With neither, the sign of the DerSimonian-Laird pooled effect is favoured.
        prior_scale: One unit of Cohen's d on the effects' scale. By default it is the measure's own, or else
            the median of SE × √n / 2, or else five times the median SE; `prior_scale_rule` says which.
        level: The percentage of the posterior within the equal-tailed interval.

    Returns:
        The `robma` table, of the same kind as `studies`. `theta` is the posterior mean over all the models,
            those with no effect included. A row has either its values or a `reason`.

    Examples:
        Bem's (2011) nine experiments on precognition:

        >>> import numpy as np, pandas as pd, trimfill
        >>> d = [0.25, 0.20, 0.26, 0.23, 0.22, 0.15, 0.09, 0.19, 0.42]
        >>> se = [0.10155, 0.08246, 0.10324, 0.10182, 0.10120, 0.08211, 0.07085, 0.10090, 0.14753]
        >>> bem = pd.DataFrame({"analysis_id": "Bem", "yi": d, "vi": np.square(se), "measure": "SMD"})
        >>> trimfill.robma(bem)[["theta", "prob_effect", "prob_bias"]].round(2)
           theta  prob_effect  prob_bias
        0   0.04         0.32       0.94
    """
    options = fit_options(side=side, level=level)
    return per_analysis(studies, partial(robma_table, options=options, prior_scale=_checked(prior_scale)))


def robma_table(
    batch: Batch, frame: pd.DataFrame, options: FitOptions, prior_scale: float | None
) -> pd.DataFrame:
    signs = favoured_signs(batch, options.side)
    scales, rules = prior_scales(batch, frame, prior_scale)
    averaged = average_batch(batch, signs, scales, options.level)
    columns = {
        "analysis_id": batch.ids.array,
        "favoured": named(("positive", "negative"), (signs < 0).astype(np.int64)),
        "prior_scale": scales,
        "prior_scale_rule": named(PRIOR_SCALE_RULES, rules),
        **{name: values for name, values in averaged._asdict().items() if name != "tail"},
        "reason": named((None, *REASONS), np.isnan(averaged.theta).astype(np.int64)),
    }
    return pd.DataFrame(columns)


def average_batch(batch: Batch, signs: Floats, scales: Floats, level: float) -> Averaged:
    """`signs` is 1 where positive effects are favoured, else −1. `level` is a percentage."""
    units, owners = signs * scales, batch.owners
    with np.errstate(all="ignore"):
        y, se = batch.yi / units[owners], np.sqrt(batch.vi) / scales[owners]
        usable = batch.count(~within_limits(y, se * se)) == 0
    values = np.empty((usable.sum(), len(COLUMNS)))
    if usable.any():
        # Sorted, the studies give the same bits in whatever order they came.
        kept, offsets = np.lexsort((y, se, owners))[usable[owners]], offsets_of(batch.sizes[usable])
        space = averaging_space(batch.largest)
        average_partition(y[kept], se[kept], offsets, 0.5 - level / 200, space, values.reshape(-1))
    table = np.full((len(COLUMNS), len(batch)), np.nan)
    table[:, usable] = values.T
    turned = Averaged(**dict(zip(COLUMNS, table, strict=True)))
    # Adding zero turns −0 into 0.
    ends = turned.ci_low * units + 0.0, turned.ci_high * units + 0.0
    return turned._replace(
        theta=turned.theta * units + 0.0,
        sd=turned.sd * scales,
        median=turned.median * units + 0.0,
        ci_low=np.minimum(*ends),
        ci_high=np.maximum(*ends),
        tau=turned.tau * scales,
        theta_no_bias=turned.theta_no_bias * units + 0.0,
    )


def prior_scales(batch: Batch, frame: pd.DataFrame, given: float | None) -> tuple[Floats, Ints]:
    """Each meta-analysis's prior scale, and its rule's place in `PRIOR_SCALE_RULES`.

    A measure counts if all the studies have it. Sample sizes count in the studies that have a positive one.
    """
    if (scale := _checked(given)) is not None:
        return np.full(len(batch), scale), np.full(len(batch), GIVEN)
    se = np.sqrt(batch.vi)
    by_study = pd.DataFrame(
        {
            MEASURE: _measure_scales(frame)[batch.rows],
            SAMPLE_SIZES: se * np.sqrt(_sample_sizes(frame)[batch.rows]) / 2,
            STANDARD_ERRORS: _SES_IN_A_UNIT * se,
        }
    )
    by_rule = by_study.groupby(batch.owners).median().to_numpy(copy=True)
    is_mixed = batch.count(by_study[MEASURE].to_numpy() != by_rule[batch.owners, 0]) > 0
    by_rule[is_mixed, 0] = np.nan
    first = np.argmax(np.isfinite(by_rule), axis=1)
    return by_rule[np.arange(len(batch)), first], MEASURE + first


def _checked(prior_scale: object) -> float | None:
    if prior_scale is None:
        return None
    if isinstance(prior_scale, bool) or not (
        isinstance(prior_scale, Real) and 0 < float(prior_scale) < np.inf
    ):
        raise TrimfillError(f"prior_scale must be a positive number, not {prior_scale!r}")
    return float(prior_scale)


def _measure_scales(frame: pd.DataFrame) -> Floats:
    if "measure" not in frame:
        return np.full(len(frame), np.nan)
    require_columns(frame, ["measure"])
    known = {name.lower(): measure.prior_scale for name, measure in MEASURES.items()}
    known["or"] = known["logor"]
    positions, names = pd.factorize(frame["measure"])
    scales = [known.get(str(name).strip().lower()) for name in names]
    return np.asarray(np.array([*scales, None], np.float64)[positions])


def _sample_sizes(frame: pd.DataFrame) -> Floats:
    """`n`, or else `n1` + `n2`; NaN where a row has neither."""

    def column(name: str) -> Floats:
        if name not in frame:
            return np.full(len(frame), np.nan)
        require_columns(frame, [name])
        sizes = as_floats(frame[name], name, lambda row: f"analysis {str(frame['analysis_id'].iloc[row])!r}")
        return np.where((sizes > 0) & np.isfinite(sizes), sizes, np.nan)

    n = column("n")
    return np.where(np.isnan(n), column("n1") + column("n2"), n)
