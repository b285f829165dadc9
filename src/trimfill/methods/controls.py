"""The control: count what trim-and-fill finds in the twins of each meta-analysis."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa

from trimfill.arrays import Flags, Ints
from trimfill.kernels import codes
from trimfill.kernels.fitting import Fits
from trimfill.methods.batch import Batch, batch_of_equals, batch_of_frame, offsets_of
from trimfill.methods.caliper import Caliper
from trimfill.methods.findings import FINDINGS, TWINS, Judge
from trimfill.methods.fits import fit_batch, named
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import Trials, part_of, trials_of
from trimfill.methods.twins import matched_twins, twins_of

# The columns of the `fits` table that decide the findings.
_DECIDING = {"theta": codes.THETA, "se": codes.SE, "q": codes.Q}


@dataclass(frozen=True)
class Counts:
    """How many twins gave each finding, by finding, meta-analysis and estimator; and each k0 and iteration.

    k0 is below n, and a fit that converges takes at most n passes. So the last two have a row for each
    study: the ith of a meta-analysis counts the twins with k0 = i, and those that took i + 1 passes.
    """

    findings: Ints
    k0: Ints
    iterations: Ints


def controls_table(
    batch: Batch,
    trials: Trials,
    options: FitOptions,
    twins: int,
    alpha: float,
    seed: int,
    caliper: Caliper | None = None,
) -> pd.DataFrame:
    """A row for each meta-analysis, estimator and kind of twin, in that order.

    `caliper` is shown the redrawn twins, so that they are drawn only once.
    """

    def drawn() -> Iterator[Batch]:
        for number, twin in enumerate(twins_of(batch, trials, options, seed)):
            if caliper:
                caliper.add(number, twin)
            yield twin.batch

    judge = Judge(alpha, batch.largest)
    redrawn = _count(batch, drawn(), twins, options, judge)
    # Where the trials cannot be drawn again, those twins were the matched ones.
    matched = Counts(redrawn.findings.copy(), redrawn.k0.copy(), redrawn.iterations.copy())
    if (chosen := trials.measures != "").any():
        part = part_of(batch, chosen)
        counts = _count(part, matched_twins(part, options, seed), twins, options, judge)
        matched.findings[:, chosen] = counts.findings
        matched.k0[part.rows], matched.iterations[part.rows] = counts.k0, counts.iterations

    analysis, estimator, twin = (grid.ravel() for grid in np.indices((len(batch), 3, len(TWINS))))
    findings = np.stack([matched.findings, redrawn.findings], axis=-1).reshape(len(FINDINGS), -1)
    return pd.DataFrame(
        {
            "analysis_id": batch.ids.array.take(analysis),
            "estimator": named(codes.ESTIMATORS, estimator),
            "twin": named(TWINS, twin),
            "trials_redrawn": chosen[analysis] & (twin == 1),
            "twins": np.full(len(twin), twins, np.int32),
            **dict(zip(FINDINGS, findings.astype(np.int32), strict=True)),
            "k0_counts": _as_lists(batch, np.stack([matched.k0, redrawn.k0], axis=-1)),
            "iteration_counts": _as_lists(batch, np.stack([matched.iterations, redrawn.iterations], axis=-1)),
        }
    )


def twins_with_imputations(studies: pd.DataFrame, options: FitOptions, twins: int, seed: int) -> Ints:
    """For one meta-analysis, how many of its `redrawn` twins have k0 > 0 under each estimator."""
    batch = batch_of_frame(studies)
    drawn = [twin.batch for twin in islice(twins_of(batch, trials_of(batch, studies), options, seed), twins)]
    yi, vi = np.array([twin.yi for twin in drawn]), np.array([twin.vi for twin in drawn])
    rules = np.repeat(batch.rules(options.side), twins)
    k0 = fit_batch(batch_of_equals(yi, vi, [""] * twins), options, rules).counts[..., codes.K0]
    return np.asarray(np.count_nonzero(k0, axis=0))


def _count(batch: Batch, drawn: Iterator[Batch], twins: int, options: FitOptions, judge: Judge) -> Counts:
    """One twin of every meta-analysis at a time, so that memory does not grow with their number."""
    findings = np.zeros((len(FINDINGS), len(batch), 3), np.int64)
    # These are flat, as NumPy is far quicker with one index than with two.
    k0, iterations = np.zeros((2, 3 * len(batch.yi)), np.int64)
    firsts = 3 * batch.offsets[:-1, None] + np.arange(3)
    rules = batch.rules(options.side)
    for twin in islice(drawn, twins):
        fits = fit_batch(twin, options, rules)
        converged = fits.counts[..., codes.STATUS] == codes.CONVERGED
        findings += findings_of(batch, fits, judge)
        np.add.at(k0, (firsts + 3 * fits.counts[..., codes.K0]).ravel(), 1)
        np.add.at(iterations, (firsts + 3 * (fits.counts[..., codes.PASSES] - 1))[converged], 1)
    return Counts(findings, k0.reshape(-1, 3), iterations.reshape(-1, 3))


def findings_of(batch: Batch, fits: Fits, judge: Judge) -> Flags:
    """By finding, meta-analysis and estimator."""
    observed = {name: fits.observed[:, column, None] for name, column in _DECIDING.items()}
    adjusted = {f"{name}_adj": fits.adjusted[..., column] for name, column in _DECIDING.items()}
    columns = {"n": batch.sizes[:, None], "k0": fits.counts[..., codes.K0], **observed, **adjusted}
    return judge.findings(columns, fits.counts[..., codes.STATUS] == codes.CONVERGED)


def _as_lists(batch: Batch, counts: Ints) -> pd.Series:
    """From counts by study, estimator and twin, a list for each row of the table, less its trailing zeros."""
    counts, starts = counts.reshape(len(batch.yi), 3 * len(TWINS)), batch.offsets[:-1]
    place = np.arange(len(counts)) - starts[batch.owners]
    lengths = np.maximum.reduceat((counts > 0) * (place[:, None] + 1), starts).ravel()
    offsets, row = offsets_of(lengths), np.repeat(np.arange(len(lengths)), lengths)
    analysis, column = np.divmod(row, counts.shape[1])
    values = counts[starts[analysis] + np.arange(len(row)) - offsets[row], column].astype(np.int32)
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.ListArray.from_arrays(offsets, values)))
