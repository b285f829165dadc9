"""Stages in this process, where a test can shrink their blocks or alter what they depend on."""

import numpy as np
import pandas as pd
import pytest

from tests.support import dataset
from trimfill import TrimfillError
from trimfill.engine.checksums import Checksums
from trimfill.engine.context import Context, Params
from trimfill.engine.partitions import map_partitions
from trimfill.engine.progress import Progress
from trimfill.engine.workers import Workers
from trimfill.layout import ACCOUNTS, FLOW, INDEX, REPEATED_DATA
from trimfill.settings import resolve
from trimfill.stages import read, select


def call(stage, settings, inputs, outputs, files=(), threads=1):
    out, params = settings.out, Params(settings, Checksums(settings.out), files)
    with Progress("", out / ".trimfill" / "log", threads) as progress:
        paths = ({name: [out / file] for name, file in each.items()} for each in (inputs, outputs))
        return stage(Context(stage.__module__, out, *paths, params, threads, Workers(settings), progress))


def ingest(source, out):
    settings = resolve({"inputs": [str(source)], "out": str(out), "partition_rows": 100})
    accounts, selected = {"accounts": ACCOUNTS}, {"flow": FLOW, "repeated_data": REPEATED_DATA}
    call(read.read_files, settings, {}, accounts)
    call(select.select_analyses, settings, accounts, selected, threads=2)
    return settings


def test_a_huge_meta_analysis_has_a_partition_to_itself():
    sizes = np.array([10] * 300 + [2000] + [10] * 300)
    bounds, work = select.partition_bounds(sizes, 1000)
    assert {300, 301} <= set(bounds)
    assert np.sort(work)[-2] < 1020 and work.sum() == pytest.approx((sizes + sizes**2 / 500).sum())


def test_a_table_too_large_for_one_bucket_gives_the_same_studies(many, tmp_path, monkeypatch):
    many["review"] = many.analysis_id.str[-1]
    copies = many[many.analysis_id.isin(["sim01", "sim02", "sim03"])]
    many = pd.concat([many, copies.assign(analysis_id=copies.analysis_id + " again")])
    many.sample(frac=1, random_state=1).to_csv(tmp_path / "shuffled.csv")
    whole, streamed = ingest(tmp_path / "shuffled.csv", tmp_path / "whole").out, tmp_path / "streamed"
    monkeypatch.setattr(select, "BUCKET_ROWS", 100)
    monkeypatch.setattr(select, "_BUCKETS_TO_A_RANGE", 2)
    monkeypatch.setattr(read, "BLOCK_ROWS", 64)
    monkeypatch.setattr("trimfill.readers.formats.sheets.BLOCK_ROWS", 64)
    ingest(tmp_path / "shuffled.csv", streamed)

    assert len(list(streamed.glob("exclusions/*.parquet"))) == len(many) // 100 + 1
    for name in ("analyses", "studies"):
        pd.testing.assert_frame_equal(dataset(whole, name), dataset(streamed, name))
    hashes = dataset(whole, "analyses").data_hash
    assert np.load(streamed / REPEATED_DATA).tolist() == sorted(hashes[hashes.duplicated()])
    assert hashes.duplicated().sum() == 3
    assert '"reviews": 10,' in (streamed / FLOW).read_text()


@pytest.mark.parametrize("changed", ["nothing", "code", "input", "a declared file"])
def test_finished_partitions_are_reused_only_if_nothing_changed(many, tmp_path, monkeypatch, changed):
    many.to_csv(tmp_path / "a.csv")
    (declared := tmp_path / "mine.py").write_text("1")
    settings, calls = ingest(tmp_path / "a.csv", tmp_path / "out"), []

    def compute(studies, settings):
        calls.append(len(studies))
        if len(calls) == 3:
            raise TrimfillError("stopped")
        return studies

    def run():
        files = {"studies": f"studies/{INDEX}"}, {"copy": f"copy/{INDEX}"}
        return call(lambda context: map_partitions(context, compute), settings, *files, [declared])

    with pytest.raises(TrimfillError, match="stopped"):
        run()
    if changed == "input":
        many.assign(yi=many.yi + 1).to_csv(tmp_path / "a.csv")
        ingest(tmp_path / "a.csv", tmp_path / "out")
    if changed == "code":
        monkeypatch.setattr("trimfill.engine.context.code_key", lambda: "another")
    declared.write_text("2" if changed == "a declared file" else "1")
    assert run().startswith("resumed after 2 of") == (changed == "nothing")
    pd.testing.assert_frame_equal(dataset(settings.out, "copy"), dataset(settings.out, "studies"))
