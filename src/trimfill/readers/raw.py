"""What every reader gives: documents of raw rows, before any effect size is computed."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.readers.suggestions import Suggestion
from trimfill.text import folded

OWN_TABLE = "table"
# Stands before the name of a user's column that is carried along as text.
CARRIED = "carried:"
# How programs write an empty cell of text.
NO_TEXT = ("", "NA", "#N/A", "NaN", "nan", "None", "NULL", "null")
COCHRANE_ID = re.compile(r"(?<![A-Z])(?:CD|MR)\d{6}(?!\d)", re.IGNORECASE)
_ENDINGS = re.compile(r"(\.[a-z][a-z0-9]{0,7})?(\.(gz|bz2|xz))?$", re.IGNORECASE)
_YEAR = r"^(?:.*\D)?(?P<year>(?:1[89]\d|20[0-3])\d)(?:\D|$)"
_VERSION = re.compile(r"((?:CD|MR)\d{6})[._ -]?pub(\d{1,4})", re.IGNORECASE)


class NotData(TrimfillError):
    """The content is in no format that holds studies."""


class OverLimit(TrimfillError):
    """The content is past one of the stated limits."""


@dataclass(frozen=True)
class Raw:
    """Rows of one document. `row` is each one's line, or row number, in the file.

    Text: analysis_id, review, outcome_name, subgroup, study, side, applicability, `published` (yes, no or
    empty) and `reading`: a name in MEASURES; `counts`, `means` or `estimates` where the file leaves the
    measure or the scale open; or empty. A user's table has `review` only if a column gives it. It adds the
    reason why a row does not count, as `left_out`. Any table adds the carried columns that it has.
    `given_measure` names the measure of ready-made effects, and `benefit_side` is the side of a review's
    plot that does not favour the experimental group.
    Numbers: the roles of each measure, n, and the study's year. Cochrane adds comparison, outcome,
    subgroup_number, `totalled` (1 or 0, where it says whether the subgroups have a total), `swapped` (1 where
    it says that it plots non-events), and what it prints: printed, printed_low, printed_high and weight.
    """

    row: Ints
    texts: dict[str, pa.Array]
    numbers: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.row)

    def text(self, name: str) -> pa.Array:
        return self.texts[name] if name in self.texts else repeated("", len(self))

    def number(self, name: str) -> Floats:
        return self.numbers[name] if name in self.numbers else np.full(len(self), np.nan)

    def take(self, positions: Ints) -> "Raw":
        return Raw(
            self.row[positions],
            {name: values.take(positions) for name, values in self.texts.items()},
            {name: values[positions] for name, values in self.numbers.items()},
        )


@dataclass(frozen=True)
class Groups:
    """Rows grouped by equal keys. `of` is each row's group, and `first` each group's first row."""

    of: Ints
    first: Ints

    @classmethod
    def by(cls, owner: Ints, *numbers: Floats | Ints) -> "Groups":
        """Groups of `owner`, divided by one or two whole numbers below a million."""
        key = owner.astype(np.int64)
        for values in numbers:
            key = key * 10**6 + np.fmin(np.fmax(values, 0), 10**6 - 1).astype(np.int64)
        _, first, of = np.unique(key, return_index=True, return_inverse=True)
        return cls(of, first)

    def __len__(self) -> int:
        return len(self.first)

    def total(self, values: Floats | Ints | Flags) -> Floats:
        return np.asarray(np.bincount(self.of, weights=values, minlength=len(self)), float)

    def any(self, flags: Flags) -> Flags:
        return self.total(flags) > 0


@dataclass
class Document:
    """One table or review, or several reviews stacked. One with a `reason` is left out whole.

    `chunks` may read lazily, and add to `notices` as it goes. Cochrane data come as one chunk.
    `suggestions` are the ways out of a refusal, or else other ways to read the table. `name` is that of a
    user's table, and `holds_correlations` says that its given effects are named as raw correlations.
    """

    place: str
    format: str = ""
    review: str = ""
    version: int = 1
    chunks: Iterable[Raw] = ()
    notices: list[str] = field(default_factory=list)
    reason: str = ""
    detail: str = ""
    suggestions: list[Suggestion] = field(default_factory=list)
    name: str = ""
    holds_correlations: bool = False
    # Whether its given effects were ratios, and have been logged.
    holds_ratios: bool = False


def texts(values: Iterable[str | None]) -> pa.Array:
    return pa.array(values, pa.string())


def repeated(value: str, count: int) -> pa.Array:
    return pa.repeat(pa.scalar(value, pa.string()), count)


def stacked(blocks: Sequence[Raw]) -> Raw:
    if len(blocks) == 1:
        return blocks[0]
    text_roles = {role for block in blocks for role in block.texts}
    number_roles = {role for block in blocks for role in block.numbers}
    return Raw(
        np.concatenate([np.empty(0, np.int64), *(block.row for block in blocks)]),
        {role: pa.concat_arrays([block.text(role) for block in blocks]) for role in text_roles},
        {role: np.concatenate([block.number(role) for block in blocks]) for role in number_roles},
    )


def codes_of(column: pa.Array | pa.ChunkedArray) -> Ints:
    """A number for each distinct value, in order of first appearance."""
    whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return np.asarray(whole.dictionary_encode().indices.to_numpy(), np.int64)


def translated(column: pa.Array, translate: Callable[[str], str]) -> pa.Array:
    """`translate` is called once for each distinct value."""
    encoded = column.dictionary_encode()
    return texts(list(map(translate, encoded.dictionary.to_pylist()))).take(encoded.indices)


def years_in(cells: pa.Array) -> Floats:
    """The year in each cell, as in "2004a" or "Smith 2004"; the last, if there are several. Else NaN."""
    encoded = cells.dictionary_encode()
    years = pc.struct_field(pc.extract_regex(encoded.dictionary, _YEAR), "year").cast(pa.float64())
    return np.asarray(years.take(encoded.indices))


def variance_of(se: Floats) -> Floats:
    """The square, with the sign kept so that a negative standard error is still seen to be wrong."""
    with np.errstate(over="ignore"):
        return np.asarray(se * np.abs(se))


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def stem_of(name: str) -> str:
    return _ENDINGS.sub("", PurePosixPath(name).name, count=1)


def review_identity(name: str, doi: str = "") -> tuple[str, int]:
    """The review's id and version: from the DOI, else from the file's name."""
    found = COCHRANE_ID.search(doi) or COCHRANE_ID.search(PurePosixPath(name).name)
    if not found:
        return re.sub(r"[-_ ]data[-_ ]rows$", "", stem_of(name), flags=re.I), 1
    review = found[0].upper()
    versions = (int(number) for of, number in _VERSION.findall(f"{doi} {name}") if of.upper() == review)
    return review, next(versions, 1)


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Other libraries' parsers fail in any way at all on a damaged file."""
    try:
        yield
    except TrimfillError:
        raise
    except Exception as error:
        cause = folded(str(error))[:200] or type(error).__name__
        raise TrimfillError(f"the {kind} is damaged or cut short ({cause})") from None
