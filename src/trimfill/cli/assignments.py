"""Options of the form KEY=VALUE, and the command that a refusal ends in."""

import sys
from collections.abc import Sequence
from pathlib import Path

from trimfill.errors import TrimfillError


def assignments(option: str, given: Sequence[str] | None) -> dict[str, str]:
    pairs = [each.partition("=") for each in given or ()]
    for key, sign, _ in pairs:
        if not sign:
            raise TrimfillError(f"{option} takes the form KEY=VALUE, not {key!r}")
    return {key.strip(): value for key, _, value in pairs}


def column_assignments(given: Sequence[str] | None) -> dict[str, str]:
    """A later --column overrides an earlier one. Those for `analysis_id` add up, lest rows be pooled."""
    pairs = [pair for each in given or () for pair in assignments("--column", [each]).items()]
    ids = [name for role, name in pairs if role == "analysis_id"]
    return dict(pairs) | ({"analysis_id": "+".join(ids)} if ids and all(ids) else {})


def with_commands(message: str, typed: Path | None = None, file: Path | None = None) -> str:
    """The message with its flags added to the command that was typed, in which `file` replaces a folder."""
    from trimfill.readers.own.doubt import as_commands

    words = sys.argv[1:]
    for index in [i for i, word in enumerate(words) if i and Path(word) == typed and typed != file][:1]:
        words[index] = str(file)
    return as_commands(message, ["trimfill", *words])
