import errno
import fcntl
import os

import pytest

from trimfill import TrimfillError
from trimfill.engine import locks


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_the_refusal_names_the_file_to_remove(tmp_path, monkeypatch, number):
    def unsupported(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", unsupported)
    marker = tmp_path / "run.held"
    first = locks.take(tmp_path / "run.lock", "in use")
    # What a run that was killed on another node leaves behind.
    left = marker.read_text().replace(os.uname().nodename, "another-node")
    first.release()
    assert not marker.exists()
    marker.write_text(left)
    with pytest.raises(TrimfillError, match=f"in use.*killed, delete {marker}"):
        locks.take(tmp_path / "run.lock", "in use", wait=True)
    marker.unlink()
    locks.take(tmp_path / "run.lock", "in use").release()
