"""P values for k0: against redrawn trials, by the papers' resampling, and for R0 in theory."""

import numpy as np
import pandas as pd

from trimfill.arrays import Floats, Ints
from trimfill.kernels import codes
from trimfill.kernels.fitting import Fits
from trimfill.kernels.iteration import trimming_space
from trimfill.kernels.lanes import LANES
from trimfill.kernels.resampling import (
    AS_EXTREME,
    OBSERVED_K0,
    STOPPED,
    TRIED,
    count_as_extreme,
    count_until_enough,
    enough_as_extreme,
    resample_space,
)
from trimfill.kernels.resampling_lanes import MOST_STUDIES, count_as_extreme_in_lanes, lanes_space
from trimfill.kernels.streams import stream_states
from trimfill.methods.batch import Batch, offsets_of
from trimfill.methods.fits import estimator_keys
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


def redrawn_error(p: float, resamples: int) -> float:
    """The Monte Carlo error of `p_redrawn`, whose value tells after how many twins the drawing stopped."""
    most = _most_twins(resamples)
    tried = next((each for each in range(1, most) if round(p * each, 6) >= enough_as_extreme(each)), most)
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


def _as_extreme(batch: Batch, fits: Fits, options: FitOptions, resampling: Resampling) -> Ints:
    """For each meta-analysis and estimator, how many resamples have a k0 at least as large as its own."""
    # No resample can fall short of k0 = 0.
    needed = np.asarray(fits.counts[..., codes.K0].any(axis=1))
    counts = np.repeat(resampling.resamples * ~needed[:, None], 3, axis=1)
    suits_lanes = options.iter_code in (codes.EE, codes.DL) and len(batch) >= FEWEST_FOR_LANES
    in_lanes = suits_lanes & (batch.sizes <= MOST_STUDIES)
    states, rules = stream_states(resampling.seed, "k0", batch.ids.tolist()), batch.rules(options.side)
    given = batch.vi, batch.offsets, rules, options.iter_code, fits, states, resampling.resamples
    if len(chosen := np.flatnonzero(needed & in_lanes)):
        count_as_extreme_in_lanes(chosen, *given, options.max_iter, lanes_space(), counts)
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
    space, rules = trimming_space(batch.largest, options.max_iter), batch.rules(options.side)
    counts = np.zeros((*k0.shape, STOPPED + 1), np.int64)
    # No twin can fall short of k0 = 0.
    counts[k0 == 0] = 1
    counts[..., OBSERVED_K0] = k0
    done, most, owners, sizes = 0, _most_twins(resampling.resamples), batch.owners, batch.sizes
    while done < most and (going := counts[..., STOPPED].min(axis=1) == 0).any():
        own, offsets = model.of_studies(np.flatnonzero(going[owners])), offsets_of(sizes[going])
        streams, so_far = states[going], counts[going]
        copies = min(max(done // 3 // LANES * LANES, _FEWEST_TWINS), _MOST_TWINS, most - done)
        yi, vi, _ = draw_trials(own, measure, offsets, pooled[going], streams, copies)
        count_until_enough(yi, vi, offsets, rules[going], options.iter_code, space, so_far)
        states[going], counts[going] = streams, so_far
        done += copies
    as_extreme = counts[..., AS_EXTREME]
    return np.where(counts[..., STOPPED], as_extreme / counts[..., TRIED], resampled_p(as_extreme, most))
