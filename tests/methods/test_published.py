"""The worked examples of Duval and Tweedie (2000) and of Stata's manual, to the printed digit."""

import numpy as np
import pandas as pd
import pytest

from trimfill import bias_tests, trim_and_fill


def printed(pooled):
    return f"{pooled.theta:.3f} ({pooled.ci_low:.3f}, {pooled.ci_high:.3f})"


def test_duval_and_tweedies_first_example(teachers):
    r0, l0, q0 = (trim_and_fill(teachers.yi, teachers.vi, estimator=name) for name in ("R0", "L0", "Q0"))
    assert printed(l0.observed) == "0.089 (-0.020, 0.199)"
    assert printed(l0.adjusted) == "0.027 (-0.100, 0.155)"
    assert (r0.k0, round(r0.se_k0, 1), r0.p_theoretical) == (2, 2.4, 0.125)
    assert (l0.k0, round(l0.se_k0, 1), q0.k0) == (3, 2.9, 6)
    p = bias_tests(teachers, resamples=0).set_index("test").p_theoretical
    assert (round(p["rank"], 2), round(p["egger"], 2)) == (0.07, 0.06)


@pytest.mark.parametrize(
    ("options", "k0", "observed", "adjusted"),
    [
        ({}, 3, "0.119 (-0.018, 0.256)", "0.034 (-0.150, 0.219)"),
        ({"estimator": "run"}, 2, "0.119 (-0.018, 0.256)", "0.059 (-0.124, 0.242)"),
        (
            {"iter_method": "fixed", "pool_method": "dlaird"},
            3,
            "0.117 (-0.016, 0.249)",
            "0.033 (-0.120, 0.186)",
        ),
    ],
)
def test_statas_examples(teachers, options, k0, observed, adjusted):
    rows = teachers[3:]
    fit = trim_and_fill(rows.yi, sei=np.sqrt(rows.vi).round(3), preset="stata", **options)
    assert (fit.k0, printed(fit.observed), printed(fit.adjusted)) == (k0, observed, adjusted)


GENERIC = ["rank", "reg", "reg_het", "skew", "skew_het", "inv_sqrt_n", "trimfill", "hybrid"]
OF_TABLES = ["n", "inv_n", "as_rank", "as_reg", "as_reg_het", "smoothed", "smoothed_het", "score", "count"]
TABLE_5 = {
    "plourde": (0.03, [0.936, 0.745, 0.642, 0.364, 0.070, 0.116, 1, 0.317]),
    "paige": (0.03, [0.154, 0.073, 0.012, 0.761, 0.815, 0.025, 1, 0.051]),
    "whiting": (
        0.06,
        [
            *(0.776, 0.160, 0.357, 0.642, 0.682, 0.483, 1, 0.342),
            *(0.088, 0.629, 0.658, 0.342, 0.586, 0.413, 0.968, 0.701, 0.839),
        ],
    ),
}


@pytest.mark.filterwarnings("ignore::trimfill.TrimfillWarning")
@pytest.mark.parametrize("name", TABLE_5)
def test_lins_table_5(reference_data, name):
    tolerance, published = TABLE_5[name]
    studies = pd.read_csv(reference_data / "data" / "published" / f"{name}.csv")
    found = bias_tests(studies, resamples=10_000, scheme="binary" if "events1" in studies else "generic")
    tests = [*GENERIC, *OF_TABLES][: len(published)]
    assert found.set_index("test").p_resampled[tests].tolist() == pytest.approx(published, abs=tolerance)
