import numpy as np
import pytest
from scipy import special, stats

from trimfill.kernels import codes
from trimfill.kernels.streams import stream_states
from trimfill.kernels.twins import draw_means, draw_tables
from trimfill.kernels.twins_lanes import MANY_EVENTS, SPACE, count_at, draw_many_tables

DRAWS = 200_000


def one(theta, tau2=0.0):
    pooled = np.zeros((1, codes.POOLED_COLUMNS))
    pooled[0, [codes.THETA, codes.TAU2]] = theta, tau2
    return pooled, stream_states(1, "test", [0])


@pytest.fixture(params=["one at a time", "in lanes"])
def tables_like(request):
    def drawn(table, theta, tau2=0.0):
        given, cells = (np.array([table], float), np.array([0, 1]), *one(theta, tau2)), np.empty((4, DRAWS))
        if request.param == "in lanes":
            draw_many_tables(*given, np.zeros(SPACE), cells)
        else:
            draw_tables(*given, cells)
        return cells.T

    return drawn


def assert_binomial(events, n, risk):
    edges = np.unique(stats.binom.ppf(np.linspace(0.001, 0.999, 60), n, risk))
    edges = edges[edges < n]
    expected = np.diff([0, *stats.binom.cdf(edges, n, risk), 1])
    observed = np.bincount(np.searchsorted(edges, events), minlength=len(expected))
    assert stats.chisquare(observed, DRAWS * expected).pvalue > 1e-3


@pytest.mark.parametrize(
    ("n", "risk"),
    [
        (1, 0.3),
        (20, 0.1),
        (25, 0.5),
        (400, 0.031),
        (400, 0.09),
        (90, 0.85),
        (5000, 0.4),
        (1e10, 1e-9),
        (1e10, 0.7),
    ],
)
def test_both_arms_are_binomial(tables_like, n, risk):
    drawn = tables_like([0, n, 500, 500], special.logit(risk))
    assert_binomial(drawn[:, 0], n, risk)
    assert_binomial(drawn[:, 2], 1000, 0.5)
    assert (drawn[:, 0] + drawn[:, 1] == n).all() and (drawn[:, 2] + drawn[:, 3] == 1000).all()


@pytest.mark.parametrize("mean", [MANY_EVENTS, 12.3, 30, 1000])
@pytest.mark.parametrize("risk", [1e-6, 0.01, 0.1, 0.3, 0.5])
def test_many_events_have_the_binomial_distribution_function(mean, risk):
    n, z = np.ceil(mean / risk), np.linspace(-5, 5, 1_000_001)
    counts = count_at(z, n, np.full(len(z), risk))
    assert (np.diff(counts) >= 0).all()
    last = np.flatnonzero(np.diff(counts))
    assert np.abs(stats.norm.cdf(z[last]) - stats.binom.cdf(counts[last], n, risk)).max() < 1e-4


def test_a_trial_with_no_events_or_only_events_is_drawn_again(tables_like):
    a, _, c, _ = tables_like([1, 1, 0, 3], 0.7).T
    control = 0.5 / 4
    chances = np.outer(
        stats.binom.pmf(range(3), 2, special.expit(special.logit(control) + 0.7)),
        stats.binom.pmf(range(4), 3, control),
    ).ravel()[1:-1]
    counts = np.bincount((4 * a + c).astype(int), minlength=12)
    assert counts[0] == counts[-1] == 0
    assert stats.chisquare(counts[1:-1], DRAWS * chances / chances.sum()).pvalue > 1e-3


def test_few_events_follow_each_trials_own_odds_ratio(tables_like):
    events = tables_like([0, 90, 499.5, 499.5], -1.5, 1.0)[:, 0].astype(int)
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    chances = stats.binom.pmf(np.arange(91)[:, None], 90, special.expit(nodes - 1.5)) @ weights
    observed, expected = np.bincount(np.minimum(events, 70)), np.add.reduceat(chances, np.arange(71))
    assert stats.chisquare(observed, DRAWS * expected / expected.sum()).pvalue > 1e-3


def test_true_log_odds_ratios_are_normal(tables_like):
    a, b, c, d = tables_like([5e8, 5e8, 2e8, 8e8], -0.4, 0.25).T
    assert stats.kstest(np.log(a * d / (b * c)), "norm", (-0.4, 0.5)).pvalue > 1e-3


@pytest.mark.parametrize(("n1", "n2"), [(2, 2), (8, 15), (400, 300)])
def test_means_give_a_noncentral_t(n1, n2):
    count = DRAWS // 10
    difference, sd = np.empty((2, count))
    arms = np.full(count, float(n1)), np.full(count, float(n2))
    draw_means(*arms, np.array([0, count]), *one(0.8), difference, sd)
    scale = np.sqrt(1 / n1 + 1 / n2)
    assert stats.kstest(difference / sd / scale, "nct", (n1 + n2 - 2, 0.8 / scale)).pvalue > 1e-3
