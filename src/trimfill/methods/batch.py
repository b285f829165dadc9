"""Many meta-analyses as the kernels take them: flat arrays cut by offsets, and checked."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trimfill import limits
from trimfill.arrays import Flags, Floats, Ints
from trimfill.errors import TrimfillError, TrimfillWarning
from trimfill.kernels import codes
from trimfill.methods.effect_sizes import within_limits
from trimfill.methods.options import BENEFIT

# Where the user gave no side: there are no labels to go by, they do not tell, or they give left or right.
NO_SIDE, UNTOLD, LEFT_BY_LABELS, RIGHT_BY_LABELS = range(-1, -5, -1)
# What a batch is made from, of the `studies` dataset.
BATCH_COLUMNS = ("analysis_id", "yi", "vi", "side", "benefit_side")
_NO_LABELS = (
    "side='benefit' needs a review's labels, and these studies come without them, so the rule auto was used; "
    "for a table of studies that has them, call trimfill.read(path, benefit=True)"
)


@dataclass(frozen=True)
class Batch:
    ids: pd.Index
    offsets: Ints
    yi: Floats
    vi: Floats
    # For each meta-analysis, the side that the user gave, or one of the codes above.
    given_sides: Ints
    # For each study, its position in the frame that it came from.
    rows: Ints

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def largest(self) -> int:
        return int(self.sizes.max(initial=0))

    @property
    def owners(self) -> Ints:
        """For each study, the position of its meta-analysis."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def rules(self, side: str) -> Ints:
        """The side rule for each meta-analysis: the user's own side where there is one."""
        own = self.given_sides
        if side != BENEFIT:
            return np.where(own < 0, codes.SIDES.index(side), own)
        if (own == NO_SIDE).any():
            warnings.warn(_NO_LABELS, TrimfillWarning, stacklevel=1)
        cases = [own >= 0, own == LEFT_BY_LABELS, own == RIGHT_BY_LABELS]
        return np.select(cases, [own, codes.LEFT, codes.RIGHT], codes.AUTO)

    def by_labels(self, side: str) -> Flags:
        """Whose side comes from the review's labels."""
        return np.isin(self.given_sides, (LEFT_BY_LABELS, RIGHT_BY_LABELS)) & (side == BENEFIT)

    def count(self, flags: Flags) -> Ints:
        """How many studies of each meta-analysis are flagged."""
        return np.bincount(self.owners[flags], minlength=len(self))

    def rearranged(self, studies: Ints) -> "Batch":
        """The same meta-analyses, with only these studies and in this order."""
        offsets = offsets_of(np.bincount(self.owners[studies], minlength=len(self)))
        return Batch(
            self.ids, offsets, self.yi[studies], self.vi[studies], self.given_sides, self.rows[studies]
        )


def offsets_of(sizes: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def order_within(groups: Ints, finite: Floats) -> Ints:
    """The stable order by group, then by value. If the groups ascend it is far quicker than `np.lexsort`."""
    return np.argsort(groups + 1j * finite, kind="stable")


def batch_of_equals(yi: Floats, vi: Floats, ids: Iterable[str]) -> Batch:
    """A batch from arrays with a row for each meta-analysis."""
    count, n = yi.shape
    offsets = offsets_of(np.full(count, n))
    return Batch(
        pd.Index(list(ids)), offsets, yi.flatten(), vi.flatten(), np.full(count, NO_SIDE), np.arange(yi.size)
    )


def _row_name(position: int) -> str:
    return f"row {position + 1}"


def batch_of_frame(studies: pd.DataFrame, row_name: Callable[[int], str] = _row_name) -> Batch:
    """Group a frame by `analysis_id`, in order of first appearance, keeping the order of the studies."""
    require_columns(studies, ("analysis_id", "yi", "vi"))
    owner, ids = pd.factorize(studies["analysis_id"])
    if (owner < 0).any():
        raise TrimfillError(f"{row_name(int(np.argmax(owner < 0)))}: analysis_id is missing")
    rows = np.argsort(owner, kind="stable")
    sizes = np.bincount(owner, minlength=len(ids))

    def place(row: int) -> str:
        label = f", study {studies['study'].iloc[row]!r}" if "study" in studies else ""
        return f"{row_name(row)} (analysis {str(ids[owner[row]])!r}{label})"

    yi, vi = as_floats(studies["yi"], "yi", place), as_floats(studies["vi"], "vi", place)
    check_effects(yi, vi, place)
    for analysis in np.flatnonzero((sizes < limits.FEWEST_STUDIES) | (sizes > limits.STUDIES))[:1]:
        check_size(int(sizes[analysis]), f"analysis {str(ids[analysis])!r}")
    sides = (
        _given_sides(studies["side"], owner, ids, row_name)
        if "side" in studies
        else np.full(len(ids), NO_SIDE)
    )
    if "benefit_side" in studies:
        told = _given_sides(studies["benefit_side"], owner, ids, row_name)
        cases = [sides != NO_SIDE, told == codes.LEFT, told == codes.RIGHT]
        sides = np.select(cases, [sides, LEFT_BY_LABELS, RIGHT_BY_LABELS], UNTOLD)
    return Batch(pd.Index(ids), offsets_of(sizes), yi[rows], vi[rows], sides, rows)


def require_columns(studies: pd.DataFrame, names: Iterable[str]) -> None:
    for name in names:
        if name not in studies.columns:
            raise TrimfillError(
                f"the table has no column {name!r}; it has {', '.join(map(str, studies.columns))}"
            )
        if list(studies.columns).count(name) > 1:
            raise TrimfillError(f"the table has more than one column {name!r}")


def as_floats(values: Any, name: str, place: Callable[[int], str]) -> Floats:
    """A fresh array of `values`, with NaN for the missing ones."""
    if not pd.api.types.is_list_like(values) or getattr(values, "ndim", 1) != 1 or isinstance(values, set):
        raise TrimfillError(f"{name} must be a sequence of numbers, one for each study")
    series = pd.Series(values)
    if series.dtype.kind in "bcmM":
        raise TrimfillError(f"{name} must hold real numbers, not {series.dtype}")
    if series.dtype.kind not in "fiu":
        numbers = pd.to_numeric(series, errors="coerce")
        for row in np.flatnonzero(numbers.isna() & series.notna())[:1]:
            raise TrimfillError(f"{place(int(row))}: {name} is {series.iloc[row]!r}, which is not a number")
        series = numbers
    return np.array(series.to_numpy(dtype=np.float64, na_value=np.nan))


def check_effects(yi: Floats, vi: Floats, place: Callable[[int], str]) -> None:
    for row in np.flatnonzero(~within_limits(yi, vi))[:1]:
        if np.isnan(yi[row]) or np.isnan(vi[row]):
            fault = f"the {'effect' if np.isnan(yi[row]) else 'variance'} is missing"
        elif vi[row] <= 0:
            fault = f"the variance is {vi[row]:g}, but must be positive"
        else:
            fault = f"the effect ({yi[row]:g}) or its variance ({vi[row]:g}) is too extreme to compute with"
        raise TrimfillError(f"{place(int(row))}: {fault}")


def check_size(n: int, subject: str) -> None:
    if n < limits.FEWEST_STUDIES:
        raise TrimfillError(
            f"{subject} has {n} usable studies, but at least {limits.FEWEST_STUDIES} are needed"
        )
    if n > limits.STUDIES:
        raise TrimfillError(f"{subject} has {n:,} studies, over the limit of {limits.STUDIES:,}")


def _given_sides(column: pd.Series, owner: Ints, ids: pd.Index, row_name: Callable[[int], str]) -> Ints:
    if not column.count():  # as is usual
        return np.full(len(ids), NO_SIDE)
    spelling, spellings = pd.factorize(column)
    known = {"left": codes.LEFT, "right": codes.RIGHT, "": NO_SIDE}
    words = [str(text).strip().lower() for text in spellings]
    for index, word in enumerate(words):
        if word not in known:
            row = int(np.argmax(spelling == index))
            raise TrimfillError(
                f"{row_name(row)}: {column.name} is {spellings[index]!r}, but must be left, right or empty"
            )
    side = np.array([*(known[word] for word in words), NO_SIDE])[spelling]
    given = side != NO_SIDE
    sides = np.full(len(ids), NO_SIDE)
    sides[owner[given]] = side[given]
    for row in np.flatnonzero(given & (sides[owner] != side))[:1]:
        raise TrimfillError(f"analysis {str(ids[owner[row]])!r} is given both sides")
    return sides
