"""Helpers run as plain Python here, against SciPy. The sizes lie on both sides of the change of algorithm."""

import numpy as np
import pytest
from scipy import stats

from trimfill.kernels import ordering
from trimfill.kernels.estimators import signed_ranks
from trimfill.kernels.kendall import KENDALL_ROWS, kendall_z
from trimfill.kernels.ordering import COUNTING_LIMIT, sort_order

each_size = pytest.mark.parametrize("n", [4, 17, COUNTING_LIMIT, COUNTING_LIMIT + 1, 300])


@pytest.fixture(autouse=True)
def the_algorithms_of_machine_code(monkeypatch):
    monkeypatch.setattr(ordering, "is_plain", lambda: False)


def tied_values(n, seed=0):
    return np.random.default_rng([n, seed]).integers(-12, 13, n).astype(float)


@each_size
def test_the_sort_is_stable(n):
    values, order = tied_values(n), np.zeros(n, np.int64)
    sort_order(values, order, np.zeros(n, np.int64))
    assert order.tolist() == np.argsort(values, kind="stable").tolist()


@each_size
def test_kendalls_z_is_corrected_for_ties(n):
    x, y = tied_values(n), tied_values(n, 1)
    expected = stats.kendalltau(x, y, method="asymptotic")
    z = kendall_z(x, y, np.zeros((KENDALL_ROWS, n + 1), np.int64))
    assert z == pytest.approx(np.sign(expected.statistic) * stats.norm.isf(expected.pvalue / 2))


@each_size
@pytest.mark.parametrize("theta", [-3.0, 0.0, 0.5, 20.0])
def test_signed_ranks_follow_their_definition(n, theta):
    y = np.sort(tied_values(n))
    ranks, positive = stats.rankdata(np.abs(y - theta), "ordinal"), y > theta
    assert signed_ranks(y, theta) == (ranks[positive].sum(), n - ranks[~positive].max(initial=0))


def test_rounding_noise_decides_no_rank():
    assert signed_ranks(np.array([-0.1 - 0.2, 1e-17, 0.3]), 0.0) == signed_ranks(np.array([-3.0, 0, 3]), 0.0)
