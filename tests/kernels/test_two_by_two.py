import numpy as np
import pytest
from scipy import stats

from trimfill.kernels.two_by_two import _hypergeometric_moments, solve_table
from trimfill.methods.effect_sizes import log_odds_ratio


@pytest.mark.parametrize(
    "margins", [(10, 12, 5, 0.4), (300, 280, 200, 3.0), (5, 40, 43, 1.0), (2000, 9, 4, 50.0)]
)
def test_moments_are_those_of_fishers_noncentral_distribution(margins):
    treated, control, events, psi = margins
    expected = stats.nchypergeom_fisher(treated + control, treated, events, psi).stats()
    assert _hypergeometric_moments(*margins, 1e-12) == pytest.approx(expected, rel=1e-7)
    assert _hypergeometric_moments(*margins, 1e-5) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("table", [[3, 47, 9, 41], [45, 5, 80, 20], [0.5, 20.5, 2.5, 18.5]])
def test_a_table_is_recovered_from_its_effect_and_variance(table):
    table, solved = np.array(table, float), np.zeros(4)
    assert solve_table(*log_odds_ratio(table), table, solved)
    assert solved == pytest.approx(table)


def test_no_table_has_a_variance_below_what_its_arms_allow():
    assert not solve_table(0.0, 0.01, np.array([5.0, 5, 5, 5]), np.zeros(4))
