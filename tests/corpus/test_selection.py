import pytest

from trimfill import TrimfillError
from trimfill.corpus.loading import load
from trimfill.readers.options import ReadOptions


def select(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return load([folder], ReadOptions(), 3).selection


def test_each_unusable_row_has_its_reason(tmp_path):
    faults = {
        "0,10,0,10": "no_events",
        "10,10,9,9": "only_events",
        "0,0,3,10": "empty_arm",
        "11,10,3,10": "impossible_counts",
        "1,10,,10": "missing_value",
    }
    found = select(
        tmp_path, a="\n".join(["events1,n1,events2,n2", *faults, "0,10,2,10", "1,10,2,10", "3,10,2,10\n"])
    )
    assert found.exclusions["reason"].to_pylist() == list(faults.values())
    assert found.exclusions["row"].to_pylist() == [2, 3, 4, 5, 6]
    assert found.studies["vi"][0].as_py() == pytest.approx(1 / 0.5 + 1 / 10.5 + 1 / 2.5 + 1 / 8.5)


def test_a_small_meta_analysis_accounts_for_its_usable_rows(tmp_path):
    found = select(tmp_path, a="yi,vi\n1,1\n2,0\n3,1\n").exclusions.to_pandas()
    assert found[["reason", "rows"]].to_numpy().tolist() == [["zero_variance", 1], ["too_few_studies", 2]]


def test_files_that_share_an_id_are_kept_apart(tmp_path):
    found = select(tmp_path, a="analysis_id,yi,vi\n" + "x,1,1\n" * 3, b="analysis_id,yi,vi\n" + "x,2,1\n" * 3)
    assert found.analyses["analysis_id"].to_pylist() == ["x [a.csv]", "x [b.csv]"]


def test_repeats_are_flagged(tmp_path):
    rows = ["1,a,1,1", "1,a,2,1", "1,c,3,1", "2,a,3,1", "2,b,1,1", "2,c,2,1", "3,a,1,1", "3,b,1,2", "3,c,3,1"]
    analyses = select(tmp_path, a="\n".join(["analysis_id,study,yi,vi", *rows, ""])).analyses.to_pandas()
    assert analyses.repeated_labels.tolist() == [True, False, False]
    assert analyses.data_hash.duplicated(keep=False).tolist() == [True, True, False]
    assert (
        analyses.identical_effects.tolist() == [False, False, True] and not analyses.identical_studies.any()
    )


def test_one_meta_analysis_cannot_have_both_sides(tmp_path):
    with pytest.raises(TrimfillError, match=r"a\.csv: analysis 'a' is given both sides"):
        select(tmp_path, a="yi,vi,side\n1,1,left\n2,1,right\n3,1,\n")
