"""The one family of exceptions that trimfill raises, and its warning."""


class TrimfillError(ValueError):
    """Bad input, a bad option, or a run that cannot go on. The message says where and why."""


class TrimfillWarning(UserWarning):
    """Something was left out or assumed, and the caller should know."""
