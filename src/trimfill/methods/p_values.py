"""P values for k0: resampled for all three estimators, and theoretical for R0."""

import numpy as np
import pandas as pd

from trimfill.arrays import Floats, Ints
from trimfill.kernels import codes
from trimfill.kernels.fitting import Fits
from trimfill.kernels.iteration import trimming_space
from trimfill.kernels.resampling import count_as_extreme, resample_space
from trimfill.kernels.streams import stream_states
from trimfill.methods.batch import Batch
from trimfill.methods.fits import estimator_keys
from trimfill.methods.options import FitOptions, Resampling


def r0_p_value(k0: Floats | Ints) -> Floats:
    """R0's null distribution is geometric."""
    return np.asarray(0.5 ** (k0 + 1.0))


def resampled_p(as_extreme: Floats | Ints, resamples: int) -> Floats:
    return np.asarray((1.0 + as_extreme) / (resamples + 1))


def monte_carlo_error(share: Floats, draws: int) -> Floats:
    return np.sqrt(share * (1 - share) / draws)


def p_values_table(batch: Batch, fits: Fits, options: FitOptions, resampling: Resampling) -> pd.DataFrame:
    theoretical, resampled = np.full((2, len(batch), 3), np.nan)
    theoretical[:, codes.R0] = r0_p_value(fits.counts[:, codes.R0, codes.K0])
    if resampling.resamples:
        as_extreme = np.empty((len(batch), 3), np.int64)
        count_as_extreme(
            batch.vi,
            batch.offsets,
            batch.rules(options.side),
            options.iter_code,
            fits,
            stream_states(resampling.seed, "k0", batch.ids.tolist()),
            resampling.resamples,
            trimming_space(batch.largest, options.max_iter),
            resample_space(batch.largest),
            as_extreme,
        )
        resampled = resampled_p(as_extreme, resampling.resamples)
    return pd.DataFrame(
        {
            **estimator_keys(batch),
            "p_theoretical": theoretical.ravel(),
            "p_resampled": resampled.ravel(),
            "p_mc_se": monte_carlo_error(resampled.ravel(), max(resampling.resamples, 1)),
            "resamples": np.full(theoretical.size, resampling.resamples),
        }
    )
