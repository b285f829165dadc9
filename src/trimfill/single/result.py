"""What `trim_and_fill` returns."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trimfill.methods.batch import batch_of_equals, check_size
from trimfill.methods.fits import OUTLIER_RESIDUAL, residuals_of
from trimfill.methods.options import FitOptions, Resampling
from trimfill.single import display

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SCALARS = (
    *("analysis_id", "estimator", "side", "side_rule", "side_undetermined", "iter_method", "pool_method"),
    *(
        "level",
        "k0",
        "se_k0",
        "k_observed",
        "k_imputed",
        "k_total",
        "p_theoretical",
        "p_resampled",
        "p_mc_se",
    ),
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
class TrimFillResult:
    """One trim-and-fill fit. `trim_and_fill` makes these; a value that does not exist is None."""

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

    @property
    def side_rule(self) -> str:
        """How the side was chosen: given, auto or egger."""
        return "given" if self._options.side in ("left", "right") else self._options.side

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
                "yi": 2 * self._centres[-1] - np.array(self.yi)[mirrored],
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

    def without_outliers(self) -> "TrimFillResult":
        """The same fit with all outlying studies left out at once. Three must remain."""
        from trimfill.single.fitting import fit_estimators

        kept = np.flatnonzero(~self.residuals()["outlying"])
        check_size(len(kept), "without its outliers, the meta-analysis")
        labels = tuple(self.labels[position] for position in kept)
        yi, vi = np.array(self.yi)[kept], np.array(self.vi)[kept]
        return fit_estimators(yi, vi, labels, self._options, self._resampling, self.analysis_id)[
            self.estimator
        ]

    def to_frame(self, *, eform: bool | str = False) -> pd.DataFrame:
        """The observed and adjusted rows. `eform`, as in `summary`, changes `theta` and its interval only."""
        table = pd.DataFrame([asdict(self.observed), asdict(self.adjusted)], index=["observed", "adjusted"])
        effects = ["theta", "ci_low", "ci_high"]
        table[effects] = table[effects].map(display.scale_of(eform).shown)
        return table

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

    def summary(self, *, eform: bool | str = False) -> str:
        """The table that `print` shows.

        `eform=True` shows ratios in place of their logs. The name of a measure, such as ZCOR or PLO, shows
        that measure's natural scale.
        """
        return display.as_text([self], eform=eform)

    def methods_sentence(self) -> str:
        """A sentence for a methods section that names the estimator, the side and the models."""
        return display.methods_sentence([self])

    def funnel(
        self,
        ax: "Axes | None" = None,
        *,
        y: str = "se",
        contours: bool | Sequence[float] = False,
        eform: bool | str = False,
    ) -> "Axes":
        """Draw the funnel plot with the imputed studies, on `ax` or in a new pyplot figure.

        `y` is se or precision. `contours` shades by significance: True for 1%, 5% and 10%, or give P values.
        """
        from trimfill.single import funnel

        return funnel.draw(ax or funnel.new_axes(), self, funnel.funnel_style(y, contours, eform))

    def funnel_pair(
        self, *, y: str = "se", contours: bool | Sequence[float] = False, eform: bool | str = False
    ) -> "Figure":
        """A figure of the funnel plot before and after filling. The options are those of `funnel`."""
        from trimfill.single import funnel

        return funnel.before_and_after(self, funnel.funnel_style(y, contours, eform))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return display.as_html([self])
