"""Options of the form KEY=VALUE."""

from collections.abc import Sequence

from trimfill.errors import TrimfillError


def assignments(option: str, given: Sequence[str] | None) -> dict[str, str]:
    pairs = [each.partition("=") for each in given or ()]
    for key, sign, _ in pairs:
        if not sign:
            raise TrimfillError(f"{option} takes the form KEY=VALUE, not {key!r}")
    return {key.strip(): value for key, _, value in pairs}
