"""The figures of the findings, worked out plainly from a run's Parquet with none of the product's code."""

from functools import cached_property

import numpy as np
import pandas as pd

from tests.support import dataset

ALPHA, SAMPLES = 0.05, 4000


class Recomputed:
    """Each series has a value for each meta-analysis."""

    def __init__(self, out):
        self.out = out
        self.analyses = dataset(out, "analyses").set_index("analysis_id")
        self.binary = self.analyses.outcome_type == "binary"
        self.types = {"binary": self.binary, "non-binary": ~self.binary, "all": self.binary | True}
        self._read = {name: dataset(out, name) for name in ("fits", "controls", "audit")}

    def table(self, name):
        return pd.read_csv(self.out / "tables" / f"{name}.csv")

    def fits(self, estimator="L0"):
        return self._read["fits"].query("estimator == @estimator").set_index("analysis_id")

    def observed(self, finding, estimator="L0"):
        fit = self.fits(estimator)
        cells = {}
        for p, names in (
            ("p_theta", "stays_non_significant becomes_significant loses_significance stays_significant"),
            ("p_q", "stays_homogeneous becomes_heterogeneous loses_heterogeneity stays_heterogeneous"),
        ):
            before, after = fit[p] < ALPHA, fit[f"{p}_adj"] < ALPHA
            flags = (~before & ~after, ~before & after, before & ~after, before & after)
            cells |= {
                name: each & (fit.status == "converged")
                for name, each in zip(names.split(), flags, strict=True)
            }
        towards_zero = np.sign(fit.theta) * (fit.theta - fit.theta_adj) > 1e-9 * fit.se
        return {"imputes": fit.k0 > 0, "shrinks": towards_zero, **cells}[finding]

    def expected(self, finding, estimator="L0", twin="redrawn"):
        counts = (
            self._read["controls"].query("estimator == @estimator and twin == @twin").set_index("analysis_id")
        )
        return counts[finding] / counts.twins

    def interval(self, values, chosen):
        """95% limits of a mean, in percent, from resampling whole reviews."""
        sums = pd.DataFrame({"sum": values * chosen, "count": chosen}).groupby(self.analyses.review).sum()
        drawn = sums.to_numpy(float)[
            np.random.default_rng(99).integers(len(sums), size=(SAMPLES, len(sums)))
        ].sum(axis=1)
        return np.percentile(100 * drawn[:, 0] / drawn[:, 1], [2.5, 97.5])

    @cached_property
    def careful(self):
        """The careful refits, each with its conclusion and the two that it is compared with."""
        refits = self._read["audit"].query("not forced and k0.notna()")
        fit = self.fits().loc[refits.analysis_id]
        return refits.assign(
            conclusion=np.sign(refits.theta_adj) * (refits.p_theta_adj < ALPHA),
            as_run=(np.sign(fit.theta_adj) * (fit.p_theta_adj < ALPHA)).to_numpy(),
            before=(np.sign(fit.theta) * (fit.p_theta < ALPHA)).to_numpy(),
            at_cap=(refits.estimator == "Q0") & (refits.k0 == refits.n - 1),
        )

    def ever(self, condition):
        """Whether any careful refit meets a condition."""
        return self.careful.eval(condition).groupby(self.careful.analysis_id).any().loc[self.analyses.index]

    @cached_property
    def audit(self):
        changes, lost = self.ever("conclusion != as_run"), self.ever("conclusion != before")
        significant, kept = self.ever("before != 0"), self.ever("conclusion == before")
        with_l0 = "estimator == 'L0' and conclusion != as_run"
        return pd.DataFrame(
            {
                "significant": significant,
                "every": significant & ~lost,
                "some": significant & lost & kept,
                "none": significant & ~kept,
                "every_with_l0": significant & ~self.ever("estimator == 'L0' and conclusion != before"),
                "lost_at_cap": significant & lost & ~self.ever("conclusion != before and not at_cap"),
                "survives": ~changes,
                "never": ~self.ever("conclusion != 0"),
                "changes_at_cap": changes & ~self.ever("conclusion != as_run and not at_cap"),
                "changes_with_l0": self.ever(with_l0),
                "by_meta": self.ever(f"{with_l0} and choice == 'preset_meta'"),
                "by_reml": self.ever(f"{with_l0} and choice == 'preset_metafor'"),
            }
        )
