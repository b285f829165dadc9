"""Options that a reader suggests. A reader knows neither the command nor the path, so it passes the facts.

The command line, `read` and a run's stored tables each put them into their own words.
"""

import shlex
from collections.abc import Callable, Sequence
from typing import NamedTuple

from trimfill.errors import TrimfillError


class Suggestion(NamedTuple):
    """The options to give if `condition` is what the user means. Being a tuple, it is stored as JSON."""

    condition: str
    columns: dict[str, str]
    ratio: bool | None = None
    measure: str | None = None

    def then(self, other: "Suggestion") -> "Suggestion":
        return Suggestion(
            f"{self.condition}, and {other.condition}",
            self.columns | other.columns,
            self.ratio if other.ratio is None else other.ratio,
            other.measure or self.measure,
        )

    @property
    def flags(self) -> list[str]:
        words = [word for role, name in self.columns.items() for word in ("--column", f"{role}={name}")]
        words += ["--measure", self.measure] if self.measure else []
        return words + ([] if self.ratio is None else ["--ratio" if self.ratio else "--no-ratio"])


Wording = Callable[[Suggestion], str]


def as_flags(suggestion: Suggestion) -> str:
    return shlex.join(suggestion.flags)


def as_arguments(suggestion: Suggestion) -> str:
    """As arguments of `trimfill.read`."""
    given = {"columns": suggestion.columns or None, "measure": suggestion.measure, "ratio": suggestion.ratio}
    return ", ".join(f"{name}={value!r}" for name, value in given.items() if value is not None)


def to_add(wording: Wording = as_flags) -> Wording:
    """The line that ends a refusal where the whole command is not known."""
    return lambda suggestion: f"add: {wording(suggestion)}"


def refusal(problem: str, suggestions: Sequence[Suggestion], line: Wording | None = None) -> str:
    """The likeliest suggestion, which is given first, is shown last."""
    line = line or to_add()
    return "\n".join([problem, *(f"If {each.condition}:\n  {line(each)}" for each in reversed(suggestions))])


class Doubt(TrimfillError):
    """A table can be read in several ways, or in none."""

    def __init__(self, problem: str, suggestions: Sequence[Suggestion] = ()) -> None:
        self.problem, self.suggestions = problem, list(suggestions)
        super().__init__(refusal(problem, suggestions))
