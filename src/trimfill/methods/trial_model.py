"""The model that a test draws trials from. An error in it would be taken for publication bias."""

from dataclasses import replace

import numpy as np
from scipy import special

from trimfill.arrays import Floats
from trimfill.kernels.codes import TAU2, THETA
from trimfill.methods.batch import Batch
from trimfill.methods.effect_sizes import two_by_two
from trimfill.methods.fits import pooled_of
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import Trials

# DL makes a large τ² too small.
_PAULE_MANDEL = FitOptions(pool_method="PM")
_STEPS = 6


def fitted_model(batch: Batch, trials: Trials, measure: str) -> tuple[Floats, Trials]:
    """Pooled results and trials for `draw_trials`. `batch.rows` are the studies' positions in `trials`."""
    own = trials.of_studies(batch.rows)
    if measure == "SMD":
        return pooled_of(batch, _PAULE_MANDEL), own
    events = np.ascontiguousarray(own.tables.T[::2])  # a strided array would compile the kernel anew
    pooled, logits, variances = _logistic_model(batch, events, np.array([own.n1, own.n2]))
    # The treated arm tells of the control risk too, as far as τ² lets it.
    error = 1 / (1 / variances[1] + 1 / (variances[0] + pooled[batch.owners, TAU2]))
    risks = special.expit(_shrunken(batch, logits[1], error))
    # `draw_tables` adds half an event to each cell of the control arm.
    return pooled, replace(own, tables=two_by_two(events[0], own.n1, risks * (own.n2 + 1) - 0.5, own.n2))


def _logistic_model(batch: Batch, events: Floats, sizes: Floats) -> tuple[Floats, Floats, Floats]:
    """Pooled log odds ratios, and the logits with their variances. Arrays are by arm, then by study.

    With rare events, half an event added to each cell draws θ towards zero and raises the risks. Penalized
    quasi-likelihood (Breslow and Clayton 1993) needs it only to start from.
    """
    logits, owners = np.log((events + 0.5) / (sizes - events + 0.5)), batch.owners
    for _ in range(_STEPS):
        risks = special.expit(logits)
        variances = 1 / (sizes * risks * (1 - risks))
        working = logits + (events - sizes * risks) * variances
        yi, vi = working[0] - working[1], variances.sum(axis=0)
        pooled = pooled_of(replace(batch, yi=yi, vi=vi), _PAULE_MANDEL)
        residuals = (yi - pooled[owners, THETA]) / (vi + pooled[owners, TAU2])
        fitted = working - np.array([[1], [-1]]) * variances * residuals
        logits += np.clip(fitted - logits, -1, 1)  # a full step can overshoot
    return pooled, logits, variances


def _shrunken(batch: Batch, estimates: Floats, variances: Floats) -> Floats:
    """Estimates scatter more than their true values do. Draw them together until they scatter as much."""
    pooled = pooled_of(replace(batch, yi=estimates, vi=variances), _PAULE_MANDEL)[batch.owners]
    mean, spread = pooled[:, THETA], pooled[:, TAU2]
    return np.asarray(mean + np.sqrt(spread / (spread + variances)) * (estimates - mean))
