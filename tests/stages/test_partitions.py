"""The stages in this process, where a test can shrink their blocks or alter what they depend on."""

import numpy as np
import pandas as pd
import pytest

from tests.support import dataset
from trimfill import TrimfillError
from trimfill.engine import partitions
from trimfill.engine.context import Context
from trimfill.engine.progress import Progress
from trimfill.settings import resolve
from trimfill.stages import driver, select


def ingest(source, out):
    settings = resolve({"inputs": [str(source)], "out": str(out), "partition_rows": 100})
    driver.claim(settings)
    for stage in ("read", "select"):
        driver.Driver(settings).run(stage, 1)
    return settings


def test_a_huge_meta_analysis_has_a_partition_to_itself():
    sizes = np.array([10] * 300 + [2000] + [10] * 300)
    bounds, work = select.partition_bounds(sizes, 1000)
    assert {300, 301} <= set(bounds)
    assert np.sort(work)[-2] < 1020 and work.sum() == pytest.approx((sizes + sizes**2 / 500).sum())


def test_a_table_too_large_for_one_bucket_gives_the_same_studies(many, tmp_path, monkeypatch):
    many.sample(frac=1, random_state=1).to_csv(tmp_path / "shuffled.csv")
    ingest(tmp_path / "shuffled.csv", tmp_path / "whole")
    monkeypatch.setattr(select, "BUCKET_ROWS", 100)
    monkeypatch.setattr("trimfill.readers.formats.sheets.BLOCK_ROWS", 64)
    ingest(tmp_path / "shuffled.csv", tmp_path / "streamed")
    assert len(list((tmp_path / "streamed" / "exclusions").iterdir())) == 7
    for name in ("analyses", "studies"):
        pd.testing.assert_frame_equal(dataset(tmp_path / "whole", name), dataset(tmp_path / "streamed", name))


@pytest.mark.parametrize("changed", ["nothing", "code", "input"])
def test_finished_partitions_are_reused_only_with_the_same_code_and_input(
    many, tmp_path, monkeypatch, changed
):
    many.to_csv(tmp_path / "a.csv")
    settings, calls = ingest(tmp_path / "a.csv", tmp_path / "out"), []

    def compute(studies, _):
        calls.append(len(studies))
        if len(calls) == 3:
            raise TrimfillError("stopped")
        return studies

    def run():
        with Progress("", tmp_path / "log") as progress:
            return partitions.map_partitions(Context("p_values", settings, 1, progress), compute)

    with pytest.raises(TrimfillError, match="stopped"):
        run()
    if changed == "code":
        monkeypatch.setattr(partitions, "code_fingerprint", lambda *_: "edited")
    if changed == "input":
        many.assign(yi=many.yi + 1).to_csv(tmp_path / "a.csv")
        ingest(tmp_path / "a.csv", tmp_path / "out")
    assert run().startswith("resumed after 2 of") == (changed == "nothing")
    pd.testing.assert_frame_equal(dataset(settings.out, "p_values"), dataset(settings.out, "studies"))
