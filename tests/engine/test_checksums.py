import hashlib
import os
import time

from trimfill.engine import checksums
from trimfill.engine.checksums import Checksums
from trimfill.fingerprints import file_checksum


def test_a_file_is_read_again_only_when_it_may_have_changed(tmp_path, monkeypatch):
    path, reads = tmp_path / "a.csv", []
    monkeypatch.setattr(checksums, "file_checksum", lambda path: reads.append(path) or file_checksum(path))

    def in_a_new_run():
        remembered = Checksums(tmp_path / "out")
        checksum = remembered.of(path)
        remembered.save()
        return checksum

    path.write_text("1")
    first = hashlib.sha256(b"1").hexdigest()
    assert [in_a_new_run(), in_a_new_run()] == [first, first] and len(reads) == 2  # too new to trust
    monkeypatch.setattr(checksums, "SETTLED_SECONDS", -1)
    assert [in_a_new_run(), in_a_new_run()] == [first, first] and len(reads) == 3

    before = path.stat()
    time.sleep(0.02)  # a tick of the file system's clock
    path.write_text("2")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert in_a_new_run() == hashlib.sha256(b"2").hexdigest()
    path.unlink()
    assert in_a_new_run() == ""
