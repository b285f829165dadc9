"""A refusal that ends in what to type.

A reader knows neither the command nor the path, and its messages are stored as text. So each way out is
a line `add: FLAGS`, which the command line and `read` each put into their own words.
"""

import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from trimfill.errors import TrimfillError
from trimfill.readers.options import ReadOptions

# Stands for a column's name where there is nothing to go by.
PLACEHOLDER = "NAME"
_FLAGS = re.compile(r"^  add: (--.*)$", re.MULTILINE)


@dataclass(frozen=True)
class Way:
    """The options that settle a doubt, if `condition` is what the user means."""

    condition: str
    columns: dict[str, str] = field(default_factory=dict)
    ratio: bool | None = None
    measure: str | None = None

    @property
    def is_pattern(self) -> bool:
        return PLACEHOLDER in self.columns.values()

    def adds_to(self, earlier: "Way") -> bool:
        """Whether this goes on from an earlier way, and does not turn to other data."""
        return not self.measure and not self.columns.keys() & earlier.columns.keys()

    def then(self, other: "Way") -> "Way":
        return Way(
            f"{self.condition}, and {other.condition}",
            self.columns | other.columns,
            self.ratio if other.ratio is None else other.ratio,
            other.measure or self.measure,
        )

    def applied_to(self, options: ReadOptions) -> ReadOptions:
        return replace(
            options,
            columns=options.columns | self.columns,
            ratio=options.ratio if self.ratio is None else self.ratio,
            measure=self.measure or options.measure,
        )

    @property
    def flags(self) -> str:
        words = [word for role, name in self.columns.items() for word in ("--column", f"{role}={name}")]
        words += ["--measure", self.measure] if self.measure else []
        words += [] if self.ratio is None else ["--ratio" if self.ratio else "--no-ratio"]
        return shlex.join(words)


class Doubt(TrimfillError):
    """A table can be read in several ways, or in none. The likeliest way, given first, is shown last."""

    def __init__(self, problem: str, ways: Sequence[Way] = ()) -> None:
        self.problem, self.ways = problem, list(ways)
        lines = [f"If {way.condition}:\n  add: {way.flags}" for way in reversed(ways)]
        super().__init__("\n".join([problem, *lines]))


def as_commands(text: str, command: Sequence[str]) -> str:
    """Each way out as a whole command. Its flags come after those that were typed, and so override them."""
    end = command.index("--") if "--" in command else len(command)
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return _FLAGS.sub(
        lambda found: "  " + join([*command[:end], *shlex.split(found[1]), *command[end:]]), text
    )


def as_python(text: str) -> str:
    """Each way out as arguments of `trimfill.read`."""

    def arguments(found: re.Match[str]) -> str:
        columns: dict[str, str] = {}
        others = []
        words = iter(shlex.split(found[1]))
        for word in words:
            if word == "--column":
                role, _, name = next(words).partition("=")
                columns[role] = name
            else:
                others.append(
                    f"measure={next(words)!r}" if word == "--measure" else f"ratio={word == '--ratio'}"
                )
        return "  add: " + ", ".join([f"columns={columns!r}"] * bool(columns) + others)

    return _FLAGS.sub(arguments, text)
