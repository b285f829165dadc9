import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from trimfill import TrimfillError, TrimfillWarning, fit_many, trim_and_fill


def by_id(fits):
    return fits.sort_values(["analysis_id", "estimator"], ignore_index=True)


def test_dask_partitions_may_split_a_meta_analysis(many):
    lazy = fit_many(dd.from_pandas(many, npartitions=7), resamples=20)
    assert isinstance(lazy, dd.DataFrame)
    pd.testing.assert_frame_equal(
        by_id(lazy.compute()), by_id(fit_many(many, resamples=20)), check_dtype=False
    )


@pytest.mark.parametrize("partitions", [1, 40])
def test_a_dask_result_can_be_written_to_parquet(many, tmp_path, partitions):
    fit_many(dd.from_pandas(many, npartitions=partitions)).to_parquet(tmp_path)
    pd.testing.assert_frame_equal(by_id(pd.read_parquet(tmp_path)), by_id(fit_many(many)), check_dtype=False)
    assert len(dd.read_parquet(tmp_path).compute()) == 3 * 27


@pytest.mark.parametrize("name", ["position", "row", "partition", "analysis_id"])
def test_the_index_of_a_dask_frame_may_have_any_name(many, name):
    fits = fit_many(dd.from_pandas(many.rename_axis(name), npartitions=2)).compute()
    assert by_id(fits).k0.tolist() == by_id(fit_many(many)).k0.tolist()


@pytest.mark.parametrize(("column", "value"), [("vi", -1.0), ("analysis_id", None), ("side", "up")])
def test_with_dask_an_error_names_the_row_of_the_whole_table(many, column, value):
    many = many.assign(side="")
    many.loc[499, column] = value
    with pytest.raises(TrimfillError, match=r"^row 500\b"):
        fit_many(dd.from_pandas(many, npartitions=7)).compute()


def test_series_with_different_indexes_get_a_warning(teachers):
    sei = teachers.yi * 0 + np.linspace(0.1, 0.4, len(teachers))
    with pytest.warns(TrimfillWarning, match=r"paired by position.*sei\.reindex\(yi\.index\)") as caught:
        trim_and_fill(teachers.yi, sei=sei[::-1])
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        trim_and_fill(teachers.yi[::-1], sei=sei[::-1])


def test_rows_of_different_meta_analyses_may_be_interleaved(many):
    mixed = many.iloc[np.argsort(many.groupby("analysis_id").cumcount(), kind="stable")]
    pd.testing.assert_frame_equal(fit_many(mixed, resamples=20), fit_many(many, resamples=20))


def test_a_side_column_overrides_the_option(many):
    fits = fit_many(
        many.assign(side=many.analysis_id.map({"sim01": "Right"})), side="left", estimator="linear"
    )
    assert fits.analysis_id[fits.side == "right"].tolist() == ["sim01"]
    assert len(fits) == 27


def test_an_empty_table_gives_an_empty_table(many):
    assert fit_many(many[:0]).shape == (0, fit_many(many).shape[1])


def test_a_cycle_is_proven_and_gives_the_last_pass():
    rng = np.random.default_rng(1)
    owner = np.repeat(np.arange(30_000), 7)
    vi = rng.lognormal(-2, 2, len(owner))
    studies = pd.DataFrame({"analysis_id": owner, "yi": rng.normal(0, np.sqrt(vi + 0.1)), "vi": vi})
    row = fit_many(studies).query("status == 'cycle'").iloc[0]
    assert (row.iterations, row.k0) == (100, row.trace[-1])
    assert set(row.trace[50:]) == set(row.cycle) and len(row.cycle) > 1
    one = studies[owner == row.analysis_id]
    fit = trim_and_fill(one.yi, one.vi, estimator=row.estimator, max_iter=99)
    assert (fit.cycle, fit.k0, fit.converged) == (tuple(row.cycle), row.trace[-2], False)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame.drop(columns="vi"), "no column 'vi'"),
        (
            lambda frame: frame.assign(vi=frame.vi.mask(frame.index == 6)),
            r"row 7 \(analysis 'sim01'\): the variance",
        ),
        (lambda frame: frame[3:], "'sim00' has 2 usable studies"),
        (lambda frame: frame.assign(analysis_id=None), "row 1: analysis_id is missing"),
        (lambda frame: frame.assign(side=np.where(frame.index % 2, "left", "right")), "both sides"),
        (lambda frame: frame.to_numpy(), "pandas or Dask"),
    ],
)
def test_a_bad_table_is_refused(many, spoil, message):
    with pytest.raises(TrimfillError, match=message):
        fit_many(spoil(many))
