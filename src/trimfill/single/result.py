"""What `trim_and_fill` returns: a fit that can show itself, and be fitted again."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trimfill.arrays import Floats
from trimfill.kernels import codes
from trimfill.methods.batch import batch_of_equals, check_size, offsets_of
from trimfill.methods.fits import cycle_of, fit_batch, pooled_columns
from trimfill.methods.options import FitOptions, Resampling
from trimfill.methods.p_values import p_values_table
from trimfill.methods.trials import Trials
from trimfill.single import display
from trimfill.single.fit import Fit, PooledEffect

# Matplotlib is slow to load, so only the methods that draw import it.
if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["PooledEffect", "TrimFillResult", "fit_estimators"]


@dataclass(frozen=True, repr=False)
class TrimFillResult(Fit):
    """One trim-and-fill fit. `trim_and_fill` makes these; a value that does not exist is None."""

    def without_outliers(self) -> "TrimFillResult":
        """The same fit with all outlying studies left out at once. Three must remain."""
        kept = np.flatnonzero(~self.residuals()["outlying"])
        check_size(len(kept), "without its outliers, the meta-analysis")
        labels = tuple(self.labels[position] for position in kept)
        yi, vi = np.array(self.yi)[kept], np.array(self.vi)[kept]
        trials = self._trials.of_studies(kept) if self._trials else None
        fits = fit_estimators(yi, vi, labels, self._options, self._resampling, self.analysis_id, trials)
        return fits[self.estimator]

    def to_frame(self, *, eform: bool | str = False) -> pd.DataFrame:
        """The observed and adjusted rows. `eform`, as in `summary`, changes `theta` and its interval only."""
        table = pd.DataFrame([asdict(self.observed), asdict(self.adjusted)], index=["observed", "adjusted"])
        effects = ["theta", "ci_low", "ci_high"]
        table[effects] = table[effects].map(display.scale_of(eform).shown)
        return table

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

        return funnel.panels([self], funnel.funnel_style(y, contours, eform), with_before=True)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return display.as_html([self])


def fit_estimators(
    yi: Floats,
    vi: Floats,
    labels: tuple[str, ...],
    options: FitOptions,
    resampling: Resampling,
    analysis_id: str,
    trials: Trials | None = None,
) -> dict[str, TrimFillResult]:
    """The results of all three estimators on data that are already checked."""
    batch = batch_of_equals(yi[None], vi[None], [analysis_id])
    fits = fit_batch(batch, options)
    p_values = p_values_table(batch, fits, options, resampling, trials)
    starts = offsets_of(fits.counts[0, :, codes.PASSES])

    def pooled(row: Floats, n: int) -> PooledEffect:
        columns = pooled_columns(row[None], np.array([n]), options.level)
        return PooledEffect(n=n, **{name: float(values[0]) for name, values in columns.items()})

    results = {}
    for index, estimator in enumerate(codes.ESTIMATORS):
        k0, _, status, revised = fits.counts[0, index].tolist()
        passes = slice(starts[index], starts[index + 1])
        trace = tuple(fits.trace[passes].tolist())
        results[estimator] = TrimFillResult(
            estimator=estimator,
            side=codes.SIDES[fits.side[0]],
            side_undetermined=bool(fits.no_slope[0]),
            k0=k0,
            se_k0=_or_none(fits.se_k0[0, index]),
            p_redrawn=_or_none(p_values["p_redrawn"][index]),
            p_theoretical=_or_none(p_values["p_theoretical"][index]),
            p_resampled=_or_none(p_values["p_resampled"][index]),
            p_mc_se=_or_none(p_values["p_mc_se"][index]),
            status=codes.STATUSES[status],
            trace=trace,
            cycle=cycle_of(trace) if status == codes.CYCLE else (),
            q0_revised=bool(revised),
            observed=pooled(fits.observed[0], len(yi)),
            adjusted=pooled(fits.adjusted[0, index], len(yi) + k0),
            analysis_id=analysis_id,
            yi=tuple(yi.tolist()),
            vi=tuple(vi.tolist()),
            labels=labels,
            _centres=tuple(fits.centres[passes].tolist()),
            _mirrored=tuple(fits.order[::-1][:k0].tolist()),
            _options=options,
            _resampling=resampling,
            _trials=trials,
        )
    return results


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
