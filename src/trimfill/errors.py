"""The one family of exceptions that trimfill raises, and its warning."""

import errno
import os


class TrimfillError(ValueError):
    """Bad input, a bad option, or a run that cannot go on. The message says where and why."""


class TrimfillWarning(UserWarning):
    """Something was left out or assumed, and the caller should know."""


def explain(error: BaseException) -> str:
    """One message for a fault that is not trimfill's own."""
    if isinstance(error, MemoryError):
        return "out of memory; run again with more, or with a smaller partition_rows"
    if isinstance(error, OSError) and error.errno:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = "; free some space, and run again to go on" if is_full else ""
        if getattr(error, "winerror", 0) in (5, 32):
            advice = "; close any program that has it open"
        place = error.filename2 or error.filename or "cannot write the results"
        return f"{place}: {os.strerror(error.errno)}{advice}"
    return str(error)


def one_line(error: BaseException) -> str:
    """What a user's own code raised, short enough for a cell."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:200]
