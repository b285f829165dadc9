"""What every reader gives: documents of raw rows, before any effect size is computed."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa

from trimfill.arrays import Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.text import folded

OWN_TABLE = "table"
COCHRANE_ID = re.compile(r"(?<![A-Z])(?:CD|MR)\d{6}(?!\d)", re.IGNORECASE)


class NotData(TrimfillError):
    """The content is in no format that holds studies."""


class OverLimit(TrimfillError):
    """The content is past one of the stated limits."""


@dataclass(frozen=True)
class Raw:
    """Rows of one document. `row` is each one's line, or row number, in the file.

    Text: analysis_id, review, outcome_name, subgroup, study, side, applicability, `published` (yes, no or
    empty) and `reading`: a name in MEASURES, `counts` or `means` where the measure is left open, or empty.
    Numbers: the roles of each measure, n, comparison, outcome, subgroup_number, and the estimate that
    Cochrane prints: printed, printed_low, printed_high.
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


@dataclass
class Document:
    """One review or table. `chunks` may read lazily, and add to `notices` as it goes.

    A document with a `reason` is left out whole.
    """

    place: str
    format: str = ""
    review: str = ""
    version: int = 1
    chunks: Iterable[Raw] = ()
    notices: list[str] = field(default_factory=list)
    reason: str = ""
    detail: str = ""


def texts(values: Iterable[str]) -> pa.Array:
    return pa.array(values, pa.string())


def repeated(value: str, count: int) -> pa.Array:
    return pa.repeat(pa.scalar(value, pa.string()), count)


def variance_of(se: Floats) -> Floats:
    """The square, with the sign kept so that a negative standard error is still seen to be wrong."""
    with np.errstate(over="ignore"):
        return np.asarray(se * np.abs(se))


def plain_name(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def stem_of(name: str) -> str:
    return re.sub(
        r"(\.[a-z][a-z0-9]{0,7})?(\.(gz|bz2|xz))?$", "", PurePosixPath(name).name, count=1, flags=re.I
    )


def review_identity(name: str, doi: str = "") -> tuple[str, int]:
    """The review's id and version: from the DOI, else from the file's name."""
    found = COCHRANE_ID.search(doi) or COCHRANE_ID.search(PurePosixPath(name).name)
    if not found:
        return re.sub(r"[-_ ]data[-_ ]rows$", "", stem_of(name), flags=re.I), 1
    version = re.search(rf"{found[0]}[._ -]?pub(\d{{1,4}})", f"{doi} {name}", re.IGNORECASE)
    return found[0].upper(), int(version[1]) if version else 1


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
