"""Each caution is given when it applies, and only then."""

import numpy as np
import pytest

from trimfill import trim_and_fill
from trimfill.methods.options import FitOptions
from trimfill.single.cautions import cautions

# The small studies are the weak ones, so filling raises the effect.
EFFECTS, SIZES = np.array([0.8, 0.75, 0.7, 0.5, 0.3, 0.1]), np.array([400, 200, 150, 40, 25, 15])
OF_CORRELATIONS = (1 - EFFECTS**2) ** 2 / (SIZES - 1)


def said(yi, vi, *known, side="auto"):
    fit = trim_and_fill(yi, vi, side=side, method="EE")
    return fit, " ".join(cautions([fit], FitOptions(side=side), fit.residuals(), *known))


@pytest.mark.parametrize(("shift", "sign", "away"), [(0, 1, True), (0, -1, True), (-2, 1, False)])
def test_filling_away_from_zero(shift, sign, away):
    fit, text = said(sign * (EFFECTS + shift), OF_CORRELATIONS)
    assert fit.k0 and (abs(fit.adjusted.theta) > abs(fit.observed.theta)) == away
    assert ("away from zero under L0" in text) == away and "too narrow" in text


def test_with_nothing_imputed_there_is_no_caution_on_filling():
    fit, text = said(EFFECTS, OF_CORRELATIONS, side="left")
    assert fit.k0 == 0 and "illed" not in text and "illing" not in text


@pytest.mark.parametrize(
    ("vi", "known", "remedy"),
    [
        (OF_CORRELATIONS, (), "Fisher's z"),
        (EFFECTS * (1 - EFFECTS) / SIZES, (), "logits"),
        (0.7 / SIZES, ("generic", True), "Fisher's z"),
        (0.7 / SIZES, ("RD",), "a ratio"),
        (0.7 / SIZES, (), None),
        (OF_CORRELATIONS, ("SMD",), None),
    ],
)
def test_impossible_imputed_values(vi, known, remedy):
    fit, text = said(EFFECTS, vi, *known)
    assert fit.imputed.yi.max() > 1 and ("impossible" in text) == bool(remedy)
    assert not remedy or (f"as far as {fit.imputed.yi.max():.2f}." in text and remedy in text)


def test_possible_correlations_get_no_caution():
    fit, text = said(EFFECTS / 2, OF_CORRELATIONS, "generic", True)
    assert fit.k0 and "impossible" not in text
