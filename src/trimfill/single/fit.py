"""The numbers of one fit, from which its tables, sentences and plots are made."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from trimfill.methods.batch import batch_of_equals
from trimfill.methods.fits import OUTLIER_RESIDUAL, residuals_of
from trimfill.methods.options import FitOptions, Resampling
from trimfill.methods.trials import Trials

_SCALARS = (
    *("analysis_id", "estimator", "side", "side_rule", "side_undetermined", "iter_method", "pool_method"),
    *("level", "k0", "se_k0", "k_observed", "k_imputed", "k_total"),
    *("p_redrawn", "p_theoretical", "p_resampled", "p_mc_se"),
    *("resamples", "seed", "status", "converged", "iterations", "q0_revised"),
)


@dataclass(frozen=True)
class PooledEffect:
    """A pooled effect with Wald's interval and test, τ², I² (a percentage), and the Q test."""

    n: int
    theta: float
    se: float
    ci_low: float
    ci_high: float
    p_theta: float
    tau2: float
    i2: float
    q: float
    p_q: float


@dataclass(frozen=True, repr=False)
class Fit:
    """One trim-and-fill fit. A value that does not exist is None."""

    estimator: str
    side: str
    side_undetermined: bool
    k0: int
    se_k0: float | None
    p_theoretical: float | None
    p_resampled: float | None
    p_mc_se: float | None
    status: str
    trace: tuple[int, ...]
    cycle: tuple[int, ...]
    q0_revised: bool
    observed: PooledEffect
    adjusted: PooledEffect
    analysis_id: str
    yi: tuple[float, ...]
    vi: tuple[float, ...]
    labels: tuple[str, ...]
    _centres: tuple[float, ...]
    _mirrored: tuple[int, ...]
    _options: FitOptions
    _resampling: Resampling
    p_redrawn: float | None = None
    _trials: Trials | None = field(default=None, compare=False)

    @property
    def side_rule(self) -> str:
        """How the side was chosen: given, benefit, auto or egger."""
        return self._options.side_rule

    @property
    def theta_trimmed(self) -> float:
        """The effect about which studies were mirrored."""
        return self._centres[-1]

    @property
    def iter_method(self) -> str:
        return self._options.iter_method

    @property
    def pool_method(self) -> str:
        return self._options.pool_method

    @property
    def level(self) -> float:
        return self._options.level

    @property
    def resamples(self) -> int:
        return self._resampling.resamples

    @property
    def seed(self) -> int:
        return self._resampling.seed

    @property
    def iterations(self) -> int:
        return len(self.trace)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def k_observed(self) -> int:
        return self.observed.n

    @property
    def k_imputed(self) -> int:
        return self.k0

    @property
    def k_total(self) -> int:
        return self.adjusted.n

    @property
    def imputed(self) -> pd.DataFrame:
        """The imputed studies, most extreme first, with the label and position of the study each mirrors."""
        mirrored = np.array(self._mirrored, dtype=np.int64)
        vi = np.array(self.vi)[mirrored]
        return pd.DataFrame(
            {
                "yi": 2 * self.theta_trimmed - np.array(self.yi)[mirrored],
                "vi": vi,
                "sei": np.sqrt(vi),
                "mirrors": pd.array([self.labels[position] for position in mirrored], dtype="str"),
                "position": mirrored,
            }
        )

    @property
    def log(self) -> pd.DataFrame:
        """Each pass: the studies trimmed, the effect pooled from the rest, and the k0 that followed."""
        return pd.DataFrame(
            {
                "iteration": range(1, self.iterations + 1),
                "trimmed": (0, *self.trace[:-1]),
                "theta": self._centres,
                "k0": self.trace,
            }
        )

    def residuals(self) -> pd.DataFrame:
        """Each study's studentized deleted residual, and whether it is outlying: above 3 in magnitude."""
        batch = batch_of_equals(np.array([self.yi]), np.array([self.vi]), [self.analysis_id])
        residual = residuals_of(batch, self.pool_method)
        return pd.DataFrame(
            {"study": self.labels, "residual": residual, "outlying": np.abs(residual) > OUTLIER_RESIDUAL}
        )

    def to_dict(self) -> dict[str, Any]:
        """The whole result in plain Python types, on the scale of the analysis."""
        return {
            **{name: getattr(self, name) for name in _SCALARS},
            "trace": list(self.trace),
            "cycle": list(self.cycle),
            "observed": asdict(self.observed),
            "adjusted": asdict(self.adjusted),
            "imputed": self.imputed.to_dict("records"),
            "log": self.log.to_dict("records"),
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2)
