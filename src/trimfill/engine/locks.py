"""Keep two runs out of one output folder."""

import errno
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from trimfill.errors import TrimfillError

_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def take(path: Path, refusal: str, *, wait: bool = False) -> BaseFileLock:
    """The lock ends with its process. Without system locks we use a file, which a killed run leaves."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock: BaseFileLock = FileLock(path, thread_local=False, fallback_to_soft=False)
    try:
        try:
            lock.acquire(blocking=wait)
        except OSError as error:
            if error.errno not in _NO_FLOCK:
                raise
            lock = SoftFileLock(path.with_suffix(".held"), thread_local=False)
            refusal += f". This file system has no locks: if that run was killed, delete {lock.lock_file}"
            lock.acquire(blocking=False)
    except Timeout:
        raise TrimfillError(refusal) from None
    return lock
