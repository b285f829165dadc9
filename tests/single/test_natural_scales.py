import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import special

from tests.readers.trials import EFFECTS
from trimfill import trim_and_fill

SCALES = [
    ("ZCOR", "Correlation", np.tanh),
    ("PLO", "Proportion", special.expit),
    ("IRR", "Rate ratio", np.exp),
    ("MD", "Mean difference", lambda effect: effect),
]


@pytest.mark.parametrize(("measure", "label", "back"), SCALES)
def test_the_table_and_the_funnel(measure, label, back):
    fit = trim_and_fill(*EFFECTS[measure])
    row = next(line for line in fit.summary(eform=measure).splitlines() if line.startswith(label))
    assert row.split()[-1] == f"{back(fit.adjusted.theta):.3f}"
    assert fit.to_frame(eform=measure).ci_low["observed"] == pytest.approx(back(fit.observed.ci_low))
    ax = fit.funnel(Figure().subplots(), eform=measure)
    shown = [float(tick.get_text().replace("−", "-")) for tick in ax.get_xticklabels()]
    assert ax.get_xlabel().startswith(label) and len(shown) > 3
    assert shown == pytest.approx(back(ax.get_xticks()), abs=1e-6)


def test_a_rare_proportion_keeps_its_digits():
    fit = trim_and_fill(special.logit([0.00012, 0.00012, 0.00012]), [0.1, 0.2, 0.3])
    assert "0.000120" in fit.summary(eform="PLO")
