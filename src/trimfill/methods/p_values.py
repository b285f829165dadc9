"""P values for k0: against redrawn trials, by the papers' resampling, and for R0 in theory."""

from dataclasses import replace

import numpy as np
import pandas as pd

from trimfill.arrays import Flags, Floats, Ints
from trimfill.kernels import codes
from trimfill.kernels.fitting import Fits
from trimfill.kernels.iteration import trimming_space
from trimfill.kernels.iteration_lanes import MOST_STUDIES, k0_in_lanes, lanes_space
from trimfill.kernels.lanes import LANES
from trimfill.kernels.resampling import count_as_extreme, resample_space
from trimfill.kernels.resampling_lanes import count_as_extreme_in_lanes, resampling_space
from trimfill.kernels.streams import stream_states
from trimfill.methods.batch import Batch, batch_of_equals, offsets_of
from trimfill.methods.fits import estimator_keys, fit_batch
from trimfill.methods.options import FitOptions, Resampling
from trimfill.methods.trial_model import fitted_model
from trimfill.methods.trials import Trials, part_of
from trimfill.methods.twins import draw_trials

# Twins cost more than resamples. This many settle a P of 0.05; past it, only half as many are drawn.
_TWINS_IN_FULL = 400
# Twins are drawn in rounds, which grow from the first size to the second. That fixes the order of the draws.
_FEWEST_TWINS, _MOST_TWINS = 3 * LANES, 12 * LANES
_STUDIES_AT_A_TIME = 20_000
# Fewer meta-analyses than this may be done in plain Python, where lanes are slow.
FEWEST_FOR_LANES = 20


def r0_p_value(k0: Floats | Ints) -> Floats:
    """R0's null distribution is geometric."""
    return np.asarray(0.5 ** (k0 + 1.0))


def resampled_p(as_extreme: Floats | Ints, resamples: int) -> Floats:
    return np.asarray((1.0 + as_extreme) / (resamples + 1))


def monte_carlo_error(share: Floats, draws: int) -> Floats:
    return np.sqrt(share * (1 - share) / draws)


def _most_twins(resamples: int) -> int:
    return min(resamples, max(_TWINS_IN_FULL, resamples // 2))


def _enough(tried: Ints | int) -> Floats:
    """How many twins must be as extreme for the drawing to stop. A large P value needs less precision."""
    return np.asarray(np.minimum(10 + tried / 15, 20))


def redrawn_error(p: float, resamples: int) -> float:
    """The Monte Carlo error of `p_redrawn`, whose value tells after how many twins the drawing stopped."""
    most = _most_twins(resamples)
    tried = next((each for each in range(1, most) if round(p * each, 6) >= _enough(each)), most)
    return float(monte_carlo_error(np.asarray(p), tried))


def p_values_table(
    batch: Batch, fits: Fits, options: FitOptions, resampling: Resampling, trials: Trials | None = None
) -> pd.DataFrame:
    """Without `trials`, `p_redrawn` is null."""
    theoretical, resampled, redrawn = np.full((3, len(batch), 3), np.nan)
    theoretical[:, codes.R0] = r0_p_value(fits.counts[:, codes.R0, codes.K0])
    if resampling.resamples:
        resampled = resampled_p(_as_extreme(batch, fits, options, resampling), resampling.resamples)
    if resampling.resamples and trials:
        redrawn = redrawn_p(batch, trials, fits.counts[..., codes.K0], options, resampling)
    return pd.DataFrame(
        {
            **estimator_keys(batch),
            "p_theoretical": theoretical.ravel(),
            "p_resampled": resampled.ravel(),
            "p_mc_se": monte_carlo_error(resampled.ravel(), max(resampling.resamples, 1)),
            "resamples": np.full(theoretical.size, resampling.resamples),
            "p_redrawn": redrawn.ravel(),
        }
    )


def _suits_lanes(batch: Batch, options: FitOptions) -> Flags:
    is_worth_it = options.iter_code in (codes.EE, codes.DL) and len(batch) >= FEWEST_FOR_LANES
    return is_worth_it & (batch.sizes <= MOST_STUDIES)


def _as_extreme(batch: Batch, fits: Fits, options: FitOptions, resampling: Resampling) -> Ints:
    """For each meta-analysis and estimator, how many resamples have a k0 at least as large as its own."""
    # No resample can fall short of k0 = 0.
    needed = np.asarray(fits.counts[..., codes.K0].any(axis=1))
    counts = np.repeat(resampling.resamples * ~needed[:, None], 3, axis=1)
    in_lanes = _suits_lanes(batch, options)
    states, rules = stream_states(resampling.seed, "k0", batch.ids.tolist()), batch.rules(options.side)
    given = batch.vi, batch.offsets, rules, options.iter_code, fits, states, resampling.resamples
    if len(chosen := np.flatnonzero(needed & in_lanes)):
        count_as_extreme_in_lanes(chosen, *given, options.max_iter, resampling_space(), counts)
    if len(chosen := np.flatnonzero(needed & ~in_lanes)):
        spaces = trimming_space(batch.largest, options.max_iter), resample_space(batch.largest)
        count_as_extreme(chosen, *given, *spaces, counts)
    return counts


def redrawn_p(batch: Batch, trials: Trials, k0: Ints, options: FitOptions, resampling: Resampling) -> Floats:
    """By meta-analysis and estimator, as `k0` is. NaN where the trials cannot be drawn again."""
    p, group = np.full(k0.shape, np.nan), batch.offsets[:-1] // _STUDIES_AT_A_TIME
    p[trials.measures != ""] = 1
    for measure in set(trials.measures) - {""}:
        of_measure = (trials.measures == measure) & k0.any(axis=1)
        for each in np.unique(group[of_measure]):
            chosen = of_measure & (group == each)
            p[chosen] = _sequential_p(
                part_of(batch, chosen), trials, measure, k0[chosen], options, resampling
            )
    return p


def _sequential_p(
    batch: Batch, trials: Trials, measure: str, k0: Ints, options: FitOptions, resampling: Resampling
) -> Floats:
    """Besag and Clifford's (1991) P value, which needs few twins unless it is small."""
    pooled, model = fitted_model(batch, trials, measure)
    states = stream_states(resampling.seed, "k0 redrawn", batch.ids.tolist())
    rules, most = batch.rules(options.side), _most_twins(resampling.resamples)
    in_lanes = _suits_lanes(batch, options)
    # No twin can fall short of k0 = 0.
    p, as_extreme, done = np.where(k0 == 0, 1.0, np.nan), np.zeros_like(k0), 0
    while done < most and (going := np.asarray(np.isnan(p).any(axis=1))).any():
        copies = min(max(done // 3 // LANES * LANES, _FEWEST_TWINS), _MOST_TWINS, most - done)
        own, offsets = model.of_studies(np.flatnonzero(going[batch.owners])), offsets_of(batch.sizes[going])
        streams, is_open = states[going], np.isnan(p[going])
        yi, vi, _ = draw_trials(own, measure, offsets, pooled[going], streams, copies)
        twins = yi.reshape(copies, -1), vi.reshape(copies, -1), offsets, rules[going]
        is_extreme = _k0_of_twins(*twins, in_lanes[going], is_open, options) >= k0[going][..., None]
        running = as_extreme[going][..., None] + np.cumsum(is_extreme, axis=2)
        tried = done + 1 + np.arange(copies)
        is_enough = running >= _enough(tried)
        stop = is_enough.argmax(axis=2)
        at_stop = np.take_along_axis(running, stop[..., None], 2)[..., 0] / tried[stop]
        p[going] = np.where(is_open & is_enough.any(axis=2), at_stop, p[going])
        states[going], as_extreme[going], done = streams, running[..., -1], done + copies
    return np.where(np.isnan(p), resampled_p(as_extreme, most), p)


def _k0_of_twins(
    yi: Floats, vi: Floats, offsets: Ints, rules: Ints, in_lanes: Flags, wanted: Flags, options: FitOptions
) -> Ints:
    """By meta-analysis, estimator and twin, from effects by twin and study."""
    k0 = np.empty((len(rules), 3, len(yi)), np.int64)
    if len(chosen := np.flatnonzero(in_lanes)):
        given = yi, vi, offsets, rules, options.iter_code, wanted.astype(np.int64), options.max_iter
        k0_in_lanes(chosen, *given, lanes_space(), k0)
    for a in np.flatnonzero(~in_lanes):
        own = slice(offsets[a], offsets[a + 1])
        twins = batch_of_equals(yi[:, own], vi[:, own], [""] * len(yi))
        fits = fit_batch(twins, replace(options, pool_method="EE"), np.full(len(yi), rules[a]))
        k0[a] = fits.counts[..., codes.K0].T
    return k0
