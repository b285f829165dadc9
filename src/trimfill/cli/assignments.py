"""Options of the form KEY=VALUE, and the command that a refusal ends in."""

import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from trimfill.errors import TrimfillError
from trimfill.readers.suggestions import Suggestion


def assignments(option: str, given: Sequence[str] | None) -> dict[str, str]:
    pairs = [each.partition("=") for each in given or ()]
    for key, sign, _ in pairs:
        if not sign:
            raise TrimfillError(f"{option} takes the form KEY=VALUE, not {key!r}")
    return {key.strip(): value for key, _, value in pairs}


def column_assignments(given: Sequence[str] | None) -> dict[str, str]:
    """A later --column overrides an earlier one. Those for `analysis_id` are combined instead."""
    pairs = [pair for each in given or () for pair in assignments("--column", [each]).items()]
    ids = [name for role, name in pairs if role == "analysis_id"]
    return dict(pairs) | ({"analysis_id": "+".join(ids)} if ids and all(ids) else {})


def reading_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Of a command's flags, those that were given and say how to read the input, as settings."""
    names = ("unit", "measure", "aggregate", "ratio", "ci_level", "decimal", "encoding")
    given = {name: flags[name] for name in names if flags.get(name) is not None}
    return given | ({"columns": columns} if (columns := column_assignments(flags.get("column"))) else {})


def as_command(suggestion: Suggestion, typed: Path | None = None, file: Path | None = None) -> str:
    """The command that was typed, with the suggested flags last. In it, `file` replaces a folder."""
    words = ["trimfill", *sys.argv[1:]]
    for index in [i for i, word in enumerate(words) if i > 1 and Path(word) == typed and typed != file][:1]:
        words[index] = str(file)
    end = words.index("--") if "--" in words else len(words)
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join([*words[:end], *suggestion.flags, *words[end:]])
