"""A user's own method, through `adjust`."""

import os

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from tests.support import EXAMPLES
from trimfill import TrimfillError, TrimfillWarning, adjust, fit_many, robma

WORST_CASE = f"{EXAMPLES / 'worst_case.py'}:worst_case"


def largest(yi, vi):
    yi.sort()  # must not reach the caller's data, or the next method
    vi[:] = 0
    return yi[-1], 0.5


def test_a_function_sees_the_favoured_direction_as_positive(many):
    many = many.assign(yi=many.yi.where(many.analysis_id > "sim12", -many.yi))
    table = adjust(many, methods=[largest, "waap"], level=90)
    own, groups = table[table.method == "largest"], many.groupby("analysis_id").yi
    assert set(own.favoured) == {"positive", "negative"}
    np.testing.assert_array_equal(own.theta, np.where(own.favoured == "positive", groups.max(), groups.min()))
    np.testing.assert_allclose(own.ci_high - own.theta, 0.5 * 1.6448536)
    assert (
        table[table.method == "waap"].theta.tolist() == adjust(many).query("method == 'waap'").theta.tolist()
    )
    lazily = adjust(dd.from_pandas(many, npartitions=3), methods=[largest, "waap"], level=90).compute()
    pd.testing.assert_frame_equal(
        lazily.sort_values("analysis_id", kind="stable", ignore_index=True), table, check_dtype=False
    )


def test_trim_and_fill_is_a_method_too(many):
    ours, fits = adjust(many, methods="L0"), fit_many(many, estimator="L0")
    np.testing.assert_allclose(
        ours[["theta", "ci_low", "p_theta"]], fits[["theta_adj", "ci_low_adj", "p_theta_adj"]]
    )


def test_the_worst_case_pools_the_studies_that_are_not_significant(teachers):
    """metafor: rma(yi, vi, subset = yi / sqrt(vi) < qnorm(0.975), method = "EE")."""
    row = adjust(teachers.assign(analysis_id="a"), methods=[WORST_CASE]).iloc[0]
    assert (row.method, row.theta, row.se) == (
        "worst_case",
        pytest.approx(0.012798538),
        pytest.approx(0.038431466),
    )
    none_left = pd.DataFrame({"analysis_id": "a", "yi": [-3, -4, -5], "vi": 1})
    assert adjust(none_left, methods=[WORST_CASE]).reason.tolist() == ["no_estimate"]


@pytest.mark.parametrize(
    "result",
    [
        0.3,
        (0.3,),
        (1, 2, 3),
        ("1", 1),
        (np.nan, 1),
        (1, np.inf),
        (1, -1),
        (1, 0),
        (True, 1),
        {},
        (10**400, 1),
    ],
)
def test_a_bad_return_value_is_a_reason(teachers, result):
    with pytest.warns(TrimfillWarning, match="failed in 1 meta-analysis; first in 'a'"):
        row = adjust(teachers.assign(analysis_id="a"), methods=[lambda yi, vi: result]).iloc[0]
    assert np.isnan(row.theta) and row.reason.startswith("bad return value")


@pytest.mark.parametrize("error", [ZeroDivisionError, SystemExit])
def test_an_exception_is_one_rows_reason(many, error):
    def fussy(yi, vi):
        if len(yi) > 20:
            raise error("too many")
        return np.array([yi.mean(), 1])

    large = many.groupby("analysis_id").size() > 20
    said = f"(?s)fussy failed in {large.sum()} meta-analyses; first in '{large.idxmax()}'.*raise error"
    with pytest.warns(TrimfillWarning, match=said):
        table = adjust(many, methods=[fussy])
    assert table.theta.isna().tolist() == large.tolist()
    assert set(table.reason.dropna()) == {f"error: {error.__name__}: too many"}


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        (None, "mine", "a.py: cannot load the method mine: No such file"),
        ("x = 1", "x", "there is no function 'x'"),
        ("\nimport no_such_module", "mine", "a.py, line 2: cannot load the method mine: ModuleNotFoundError"),
        ("def mine(:", "mine", "SyntaxError.*line 1"),
        ("def waap(yi, vi): ...", "waap", "name of a built-in method"),
        ("", "", "path/to/file.py:function"),
    ],
)
def test_what_cannot_be_loaded_is_named(many, tmp_path, source, name, message):
    if source is not None:
        (tmp_path / "a.py").write_text(source)
    with pytest.raises(TrimfillError, match=message):
        adjust(many, methods=[f"{tmp_path / 'a.py'}:{name}"])


@pytest.mark.parametrize(
    ("methods", "message"),
    [(["pet"], "unknown method 'pet'"), ([largest] * 2, "two methods"), ([], "at least one")],
)
def test_a_bad_list_is_refused(many, methods, message):
    with pytest.raises(TrimfillError, match=message):
        adjust(many, methods=methods)


def test_an_edit_that_keeps_the_size_and_the_time_is_seen(many, tmp_path):
    for value in (1, 2):
        (file := tmp_path / "a.py").write_text(f"def mine(yi, vi): return {value}, 1")
        os.utime(file, (0, 0))
        assert set(adjust(many, methods=[f"{file}:mine"]).theta.abs()) == {value}


def test_the_model_average_is_a_method_too(many):
    ours, columns = (
        adjust(many, methods=["robma"], side="right"),
        ["theta", "ci_low", "ci_high", "prior_scale"],
    )
    pd.testing.assert_frame_equal(ours[columns], robma(many, side="right")[columns])
    assert ours.p_theta.isna().all()
