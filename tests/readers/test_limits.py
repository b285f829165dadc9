"""Files past a limit are refused at once, and no bytes raise anything but the product's own error."""

import contextlib
import gzip
import io
import resource
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

from tests.readers import samples
from tests.support import execute
from trimfill import TrimfillError, limits

TABLE = samples.as_text(samples.plain_table())


def test_limits_hold_under_a_cap_on_memory_and_processor_time(tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1500 * limits.MIB,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    with (
        zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("t.csv", "w") as member,
    ):
        for _ in range(513):
            member.write(bytes(limits.MIB))
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress(bytes(limits.MIB)) * 4000)
    with (tmp_path / "c.rm5").open("wb") as stream:
        stream.write(samples.revman_xml().encode() * 9)
        stream.truncate(limits.FILE_BYTES + 1)
    nested = TABLE
    for _ in range(limits.ARCHIVE_DEPTH + 1):
        nested = samples.zipped({"inner.zip": nested})
    (tmp_path / "d.zip").write_bytes(nested)
    (tmp_path / "e.csv").write_bytes(b"yi,vi\n" + b"1" * (limits.LINE_CHARACTERS + 1))

    said = execute("trimfill", "fit", tmp_path, status=1, preexec_fn=cap).stderr
    for cause in (
        "a.zip: it unpacks to more",
        "b.csv.gz: it unpacks",
        "c.rm5: it holds",
        "d.zip: its archives are nested",
        "e.csv: line 2",
    ):
        assert cause in said


def test_too_many_studies(read):
    with pytest.raises(TrimfillError, match="more studies than the limit"):
        read("yi,vi\n" + "1,1\n" * (limits.STUDIES + 1))


def test_no_member_of_an_archive_is_written_anywhere(read, tmp_path, monkeypatch):
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path / "inner")
    samples.assert_is_the_sample(read(samples.zipped({"../escaped.csv": TABLE}), "inner/a.zip"))
    assert [path.name for path in tmp_path.rglob("*.*")] == ["a.zip"]


@given(
    content=st.binary(max_size=200)
    | st.text(',;\t"\n\r-.1e yiv', max_size=60).map(lambda text: f"yi,vi\n{text}".encode())
)
def test_any_bytes(read, content):
    with contextlib.suppress(TrimfillError):
        assert (read(content).vi > 0).all()


def sample(kind, folder):
    frame, stream = pd.read_csv(io.BytesIO(TABLE), usecols=["yi", "vi"]), io.BytesIO()
    if kind in samples.TABLES:
        return samples.as_text(samples.TABLES[kind]())
    if kind == "rds":
        rdata.write_rds(folder / "sample", frame, compression=None)
        return (folder / "sample").read_bytes()
    if kind in ("parquet", "stata"):
        getattr(frame, f"to_{kind}")(stream)
    others = {"xml": samples.revman_xml().encode(), "zip": samples.zipped({"a.csv": TABLE})}
    return others.get(kind) or stream.getvalue() or samples.as_workbook(Data=samples.plain_table())


@pytest.mark.parametrize("kind", [*samples.TABLES, "rds", "parquet", "stata", "xml", "zip", "workbook"])
def test_any_damage_to_a_good_file(read, tmp_path, kind):
    rng, good = np.random.default_rng(0), np.frombuffer(sample(kind, tmp_path), np.uint8)
    assert len(read(good.tobytes())) == 5
    for _ in range(60):
        damaged, places = good.copy(), rng.integers(len(good), size=rng.integers(1, 4))
        damaged[places] = rng.choice([*b'\0\xff\x7f\n",;-.0e<&', rng.integers(256)], len(places))
        with contextlib.suppress(TrimfillError):
            assert (read(damaged.tobytes()).vi > 0).all()


def test_a_large_compressed_table_is_read_whole(read):
    rows = (f"{number},1,{'x' * 100_000}\n" for number in range(200))
    assert read(gzip.compress(f"yi,vi,note\n{''.join(rows)}".encode(), 1)).yi.tolist() == list(range(200))
