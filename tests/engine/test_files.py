import pytest

from trimfill import TrimfillError
from trimfill.engine.files import refuse_others, replace_folder, whole_file


def publish_tables(out, ours, **files):
    (staged := out / "staged").mkdir(exist_ok=True)
    for name, text in files.items():
        (staged / name).write_text(text)
    refuse_others(out, (f"tables/{name}" for name in files), ours)
    replace_folder(out / "tables", staged, out / "retired" / "tables", ours)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match="full"), whole_file(tmp_path / "a") as unfinished:
        unfinished.write_text("ne")
        raise OSError("full")
    assert contents(tmp_path) == {"a": "old"}


def test_only_our_own_files_are_replaced_or_removed(tmp_path):
    publish_tables(tmp_path, (), kept="1", dropped="1")
    (tmp_path / "tables" / "mine").write_text("the user's")
    publish_tables(tmp_path, ("tables/kept", "tables/dropped"), kept="2")
    assert contents(tmp_path / "tables") == {"kept": "2", "mine": "the user's"}
    with pytest.raises(TrimfillError, match="mine is in the way"):
        publish_tables(tmp_path, ("tables/kept",), mine="3")
    assert contents(tmp_path / "tables") == {"kept": "2", "mine": "the user's"}
