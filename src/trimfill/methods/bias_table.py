"""The asymmetry tests on a batch: statistics, both kinds of P value, and the hybrid."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from trimfill.arrays import Flags, Floats, Ints
from trimfill.kernels import codes
from trimfill.kernels.asymmetry import testing_space
from trimfill.kernels.hybrid import Studies, partition_statistics, studies_space
from trimfill.kernels.iteration import trimming_space
from trimfill.methods import effect_sizes
from trimfill.methods.batch import Batch
from trimfill.methods.effect_sizes import BINARY
from trimfill.methods.fits import named, two_sided_p
from trimfill.methods.options import BiasOptions, FitOptions, Resampling, bias_options
from trimfill.methods.p_values import monte_carlo_error, r0_p_value, resampled_p
from trimfill.methods.schemes import schemes_of
from trimfill.methods.trials import counts_in, trials_of

_T_TESTS = np.isin(codes.TESTS, ("inv_sqrt_n", "n", "inv_n", "score", "egger"))
_SKEW_TESTS = np.isin(codes.TESTS, ("skew", "skew_het"))
_TABLE_TESTS = np.isin(codes.TESTS, codes.TABLE_TESTS)
# Resamples are drawn about this many studies at a time, so that memory does not grow with n × resamples.
_BLOCK_STUDIES = 8_192
# `count` uses only the ranks of its moments, so resampled trials can do with four digits of them.
_NEGLIGIBLE, _NEGLIGIBLE_IN_NEW_TRIALS = 1e-12, 1e-5

_REASONS = (
    "",
    "needs a 2×2 table, and the effect computed from it, for every study",
    "needs a sample size for every study",
    "undefined: what it compares does not vary across these studies",
    "has no theoretical P value with this estimator",
    "needs resamples",
    "none of its tests applies",
    "not resampled: the generic scheme draws no 2×2 tables",
)
_NO_TABLES, _NO_SIZES, _UNDEFINED, _NO_THEORY, _NO_RESAMPLES, _NO_TESTS, _NOT_DRAWN = range(1, len(_REASONS))


@dataclass(frozen=True)
class BiasResults:
    """Columns follow `codes.TESTS`. The hybrid's follow its source: resampled P values, then theoretical."""

    statistic: Floats
    p_theoretical: Floats
    p_resampled: Floats
    reason: Ints
    hybrid_statistic: Floats
    hybrid_p: Floats


def studies_of(batch: Batch, frame: pd.DataFrame) -> Studies:
    """The batch with the sample sizes and 2×2 tables that `frame` holds; NaN where it has none to use."""
    trials = trials_of(batch, frame)
    other_measure = np.isin(trials.measures, [name for name in BINARY if name != "logOR"])[batch.owners]
    is_table = other_measure | effect_sizes.is_effect_of("logOR", batch.yi, trials.tables)
    raw = np.where(is_table[:, None], trials.tables, np.nan)
    tables = effect_sizes.with_continuity_correction(raw)
    n = counts_in(frame, "n", batch)
    size = np.where(is_table, tables.sum(axis=1), np.where(np.isnan(n), trials.n1 + trials.n2, n))
    log_or = np.where(other_measure, effect_sizes.log_odds_ratio(raw)[0], batch.yi)
    return Studies(batch.yi, batch.vi, np.where(size > 0, size, np.nan), log_or, tables, raw)


def run_tests(
    batch: Batch, studies: Studies, options: BiasOptions, trimming: FitOptions, resampling: Resampling
) -> BiasResults:
    reason = np.zeros((len(batch), len(codes.TESTS)), np.int64)
    reason[np.ix_(batch.count(np.isnan(studies.tables[:, 0])) > 0, _TABLE_TESTS)] = _NO_TABLES
    reason[batch.count(np.isnan(studies.size)) > 0, codes.INV_SQRT_N] = _NO_SIZES
    wanted = np.isin(codes.TESTS, options.tests) & (reason == 0)
    rules = batch.rules(trimming.side)
    statistic = np.where(
        wanted, _statistics(studies, batch.offsets, rules, wanted, options, trimming), np.nan
    )
    reason[wanted & np.isnan(statistic)] = _UNDEFINED
    p_theoretical = _theoretical_p(statistic, batch.sizes)
    if options.estimator != "R0":
        p_theoretical[:, codes.TRIMFILL] = np.nan
        reason[:, codes.TRIMFILL] = _NO_THEORY

    no_hybrid = np.full((2, len(batch), 2), np.nan)
    results = BiasResults(statistic, p_theoretical, np.full(statistic.shape, np.nan), reason, *no_hybrid)
    if resampling.resamples:
        _add_resampled(results, batch, studies, options, trimming, resampling)
    return results


def bias_table(
    batch: Batch, studies: Studies, options: BiasOptions, trimming: FitOptions, resampling: Resampling
) -> pd.DataFrame:
    results = run_tests(batch, studies, options, trimming, resampling)
    shown, source = np.isin(codes.TESTS, options.tests), int(options.hybrid_from == "theoretical")
    names = (*options.tests, "hybrid")

    def with_hybrid(tests: Floats | Ints, hybrid: Floats | Ints) -> Floats:
        return np.column_stack([tests[:, shown], hybrid]).ravel().astype(float)

    hybrid_p = results.hybrid_p[:, source]
    hybrid_reason = np.isnan(hybrid_p) * (_NO_TESTS if resampling.resamples else _NO_RESAMPLES)
    p_resampled = with_hybrid(results.p_resampled, hybrid_p)
    return pd.DataFrame(
        {
            "analysis_id": batch.ids.array.take(np.repeat(np.arange(len(batch)), len(names))),
            "test": named(names, np.tile(np.arange(len(names)), len(batch))),
            "statistic": with_hybrid(results.statistic, results.hybrid_statistic[:, source]),
            "p_theoretical": with_hybrid(results.p_theoretical, np.full(len(batch), np.nan)),
            "p_resampled": p_resampled,
            "p_mc_se": monte_carlo_error(p_resampled, max(resampling.resamples, 1)),
            "resamples": np.full(len(p_resampled), resampling.resamples),
            "reason": named(_REASONS, with_hybrid(results.reason, hybrid_reason).astype(np.int64)),
        }
    )


def egger_p(batch: Batch) -> Floats:
    """The theoretical P of Egger's t test, or NaN."""
    studies = studies_space(len(batch.yi))._replace(y=batch.yi, v=batch.vi)
    results = run_tests(batch, studies, bias_options(["egger"]), FitOptions(), Resampling())
    return results.p_theoretical[:, codes.EGGER]


def _statistics(
    studies: Studies,
    offsets: Ints,
    rules: Ints,
    wanted: Flags,
    options: BiasOptions,
    trimming: FitOptions,
    negligible: float = _NEGLIGIBLE,
) -> Floats:
    largest = int(np.diff(offsets).max(initial=0))
    statistics = np.empty(wanted.shape)
    estimator = codes.ESTIMATORS.index(options.estimator)
    spaces = testing_space(largest, negligible), trimming_space(largest, trimming.max_iter)
    partition_statistics(studies, offsets, rules, wanted, estimator, trimming.iter_code, *spaces, statistics)
    return statistics


def _theoretical_p(statistic: Floats, n: Ints) -> Floats:
    p = two_sided_p(statistic * np.where(_SKEW_TESTS, np.sqrt(n / 6)[:, None], 1.0))
    p[:, _T_TESTS] = 2 * special.stdtr(np.maximum(n - 2, 1)[:, None], -np.abs(statistic[:, _T_TESTS]))
    p[:, codes.TRIMFILL] = r0_p_value(statistic[:, codes.TRIMFILL])
    return p


def _add_resampled(
    results: BiasResults,
    batch: Batch,
    studies: Studies,
    options: BiasOptions,
    trimming: FitOptions,
    resampling: Resampling,
) -> None:
    rules, in_hybrid = batch.rules(trimming.side), np.isin(codes.TESTS, options.hybrid_tests)
    for a, scheme in enumerate(schemes_of(batch, studies, options.scheme, resampling.seed)):
        wanted = ~np.isnan(results.statistic[a])
        if scheme.name == "generic":
            results.reason[a, wanted & _TABLE_TESTS] = _NOT_DRAWN
            wanted &= ~_TABLE_TESTS

        null = np.empty((len(codes.TESTS), resampling.resamples))
        sizes = np.empty(resampling.resamples, np.int64)
        negligible = _NEGLIGIBLE_IN_NEW_TRIALS if scheme.name == "tables" else _NEGLIGIBLE
        block = math.ceil(_BLOCK_STUDIES / len(scheme.observed.y))
        for start in range(0, resampling.resamples, block):
            count = min(block, resampling.resamples - start)
            drawn, offsets = scheme.draw(count)
            each_rule, each_wanted = np.full(count, rules[a]), np.tile(wanted, (count, 1))
            null[:, start : start + count] = _statistics(
                drawn, offsets, each_rule, each_wanted, options, trimming, negligible
            ).T
            sizes[start : start + count] = np.diff(offsets)
        # A test that is undefined in a resample counts as a statistic of 0.
        np.fmax(np.abs(null, out=null), 0.0, out=null)

        # Counting a row at a time is several times as quick as along an axis.
        as_extreme = np.array(
            [np.count_nonzero(row) for row in null >= np.abs(results.statistic[a])[:, None]]
        )
        results.p_resampled[a, wanted] = resampled_p(as_extreme[wanted], resampling.resamples)
        _add_hybrids(results, a, wanted & in_hybrid, null, sizes, as_extreme, scheme.name == "tables")


def _add_hybrids(
    results: BiasResults,
    a: int,
    tests: Flags,
    null: Floats,
    sizes: Ints,
    as_extreme: Ints,
    ranked_together: bool,
) -> None:
    """Equation (4) of Lin (2020): how often a resample's least P value is as small as the observed least.

    Lin ranks a resample among the other resamples alone, which rejects too often when they are few. With
    `ranked_together`, the observed statistics are among those others, so that all are treated alike.
    """
    resamples = len(sizes)
    if tests.any():
        # A resample's own P is at most the observed least exactly when at most `least` resamples, itself
        # included, are as extreme: when it lies above the value that stands next in order.
        least, as_small = int(as_extreme[tests].min()) + ranked_together, np.zeros(resamples, bool)
        for test in np.flatnonzero(tests):
            ranked = np.append(null[test], [abs(results.statistic[a, test])] if ranked_together else [])
            place = len(ranked) - 1 - least
            ranked.partition(max(place, 0))
            as_small |= null[test] > (ranked[place] if place >= 0 else -1.0)
        results.hybrid_statistic[a, 0] = results.p_resampled[a, tests].min()
        results.hybrid_p[a, 0] = resampled_p(as_small.sum(), resamples)

    tests = tests & ~np.isnan(results.p_theoretical[a])
    if tests.any():
        least_p = results.p_theoretical[a, tests].min()
        as_small = (null >= _critical_values(least_p, sizes))[tests].any(axis=0)
        results.hybrid_statistic[a, 1] = least_p
        results.hybrid_p[a, 1] = resampled_p(as_small.sum(), resamples)


def _critical_values(p: float, sizes: Ints) -> Floats:
    """The statistics whose theoretical P is `p`, by test and resample: the inverse of `_theoretical_p`."""
    fewest = int(sizes.min())
    n = np.maximum(np.arange(fewest, sizes.max() + 1), 3)
    critical = -special.ndtri(p / 2) / np.where(_SKEW_TESTS[:, None], np.sqrt(n / 6), 1.0)
    critical[_T_TESTS] = np.abs(special.stdtrit(n - 2, p / 2))
    critical[codes.TRIMFILL] = -math.log2(p) - 1 if p > 0 else math.inf
    # The discrete tests meet their critical value exactly, so rounding must not lift it.
    critical = critical * (1 - 1e-9)
    return np.asarray(critical if len(n) == 1 else critical[:, sizes - fewest])
