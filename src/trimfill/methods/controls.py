"""The control: count what trim-and-fill finds in the twins of each meta-analysis."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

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

_SmallInts = NDArray[np.int32]
# The columns of the `fits` table that decide the findings.
_DECIDING = {"theta": codes.THETA, "se": codes.SE, "q": codes.Q}


@dataclass(frozen=True)
class Counts:
    """How many twins gave each finding, by finding, estimator and meta-analysis; and each k0 and iteration.

    k0 is below n, and a fit that converges takes at most n passes. So the last two have a column for each
    study: the ith of a meta-analysis counts the twins with k0 = i, and those that took i + 1 passes.
    """

    findings: _SmallInts
    k0: _SmallInts
    iterations: _SmallInts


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
        matched.findings[..., chosen] = counts.findings
        matched.k0[:, part.rows], matched.iterations[:, part.rows] = counts.k0, counts.iterations

    analysis, estimator, twin = (grid.ravel() for grid in np.indices((len(batch), 3, len(TWINS))))
    findings = np.stack([matched.findings, redrawn.findings])[twin, :, estimator, analysis]
    return pd.DataFrame(
        {
            "analysis_id": batch.ids.array.take(analysis),
            "estimator": named(codes.ESTIMATORS, estimator),
            "twin": named(TWINS, twin),
            "trials_redrawn": chosen[analysis] & (twin == 1),
            "twins": np.full(len(twin), twins, np.int32),
            **dict(zip(FINDINGS, findings.T, strict=True)),
            "k0_counts": _as_lists(batch, np.stack([matched.k0, redrawn.k0], axis=1)),
            "iteration_counts": _as_lists(batch, np.stack([matched.iterations, redrawn.iterations], axis=1)),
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
    findings = np.zeros((len(FINDINGS), 3, len(batch)), np.int32)
    # These are flat, as NumPy is far quicker with one index than with two.
    k0, iterations = np.zeros((2, 3 * len(batch.yi)), np.int32)
    firsts = batch.offsets[:-1] + len(batch.yi) * np.arange(3)[:, None]
    rules = batch.rules(options.side)
    for twin in islice(drawn, twins):
        fits = fit_batch(twin, options, rules)
        counts = fits.counts.T
        findings += findings_of(batch, fits, judge)
        k0[firsts + counts[codes.K0]] += 1
        iterations[(firsts + counts[codes.PASSES])[counts[codes.STATUS] == codes.CONVERGED] - 1] += 1
    return Counts(findings, k0.reshape(3, -1), iterations.reshape(3, -1))


def findings_of(batch: Batch, fits: Fits, judge: Judge) -> Flags:
    """By finding, estimator and meta-analysis. NumPy is slow where the last axis is short."""
    observed = {name: fits.observed[:, column] for name, column in _DECIDING.items()}
    adjusted = {f"{name}_adj": fits.adjusted[..., column].T.copy() for name, column in _DECIDING.items()}
    columns = {"n": batch.sizes, "k0": fits.counts[..., codes.K0].T.copy(), **observed, **adjusted}
    return judge.findings(columns, fits.counts[..., codes.STATUS].T.copy() == codes.CONVERGED)


def _as_lists(batch: Batch, counts: _SmallInts) -> pd.Series:
    """From counts by estimator, twin and study, a list for each row of the table, less its trailing zeros."""
    counts, starts = counts.reshape(3 * len(TWINS), len(batch.yi)), batch.offsets[:-1]
    place = (np.arange(len(batch.yi)) + 1 - starts[batch.owners]).astype(np.int32)
    lengths = np.maximum.reduceat((counts > 0) * place, starts, axis=1).T.ravel()
    firsts, offsets = (starts[:, None] + len(batch.yi) * np.arange(len(counts))).ravel(), offsets_of(lengths)
    values = counts.take(np.repeat(firsts - offsets[:-1], lengths) + np.arange(offsets[-1]))
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.ListArray.from_arrays(offsets, values)))
