"""Tell apart the reviews in one Cochrane document, so that nothing is ever pooled across two of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import pyarrow as pa

from trimfill.arrays import Ints
from trimfill.errors import TrimfillError
from trimfill.methods.batch import offsets_of
from trimfill.readers.formats.sheets import BLOCK_ROWS
from trimfill.readers.raw import COCHRANE_ID, NO_TEXT, Document, Groups, Raw, codes_of, texts

# An id alone, or as it stands in a DOI, an address or a file's name. CD000001_b is some other review.
_COCHRANE_REVIEW = re.compile(
    r"(?:.*[/.: ])?((?:CD|MR)\d{6})(?:[._ -]?pub(\d{1,4}))?"
    r"(?:[/?#].*|\.|[._ -]?(?:stats)?data.*|\.[a-z]\w*)?",
    re.IGNORECASE,
)
_HOW_TO_SEPARATE = "if several reviews or versions are stacked, name each row's in a column `review`"


@dataclass(frozen=True)
class Review:
    """With a `fault`, its rows cannot be used."""

    id: str
    version: int
    rows: int
    outcomes: list[float]
    fault: str


def reviews_in(document: Document, raw: Raw) -> tuple[list[Review], Ints]:
    """The reviews, and the position among them of each row's. One that is there twice is listed twice."""
    identities, owner = _identities(document, raw)
    outcomes = Groups.by(owner, raw.number("comparison"), raw.number("outcome"))
    if "review" in raw.texts and (copy := _copies(raw, owner, outcomes)).any():
        copies = Groups.by(owner, copy)
        identities, owner = [identities[index] for index in owner[copies.first]], copies.of
        outcomes = Groups.by(owner, raw.number("comparison"), raw.number("outcome"))

    faults: dict[int, str] = {}
    for row, fault in _faults(raw, owner, outcomes):
        faults.setdefault(int(owner[row]), f"row {raw.row[row]}{fault}")
    for index in (index for index, (name, _) in enumerate(identities) if not name):
        faults[index] = f"row {raw.row[np.argmax(owner == index)]} names no review, though other rows do"
    if len(faults) == len(identities):
        raise TrimfillError(faults[0])

    numbers = (raw.number("comparison") * 1e6 + raw.number("outcome"))[outcomes.first].tolist()
    starts = offsets_of(np.bincount(owner[outcomes.first])).tolist()
    reviews = []
    for index, ((name, version), rows) in enumerate(
        zip(identities, np.bincount(owner).tolist(), strict=True)
    ):
        fault = faults.get(index, "")
        own = [] if fault else numbers[starts[index] : starts[index + 1]]
        reviews.append(Review(name, version, rows, own, f"{name}, {fault}" if name and fault else fault))
    return reviews, owner


def in_blocks(reviews: list[Review], owner: Ints) -> Iterator[Ints]:
    """The rows of the reviews with no fault, some whole reviews at a time, to bound the memory in use."""
    usable = np.flatnonzero(np.array([not review.fault for review in reviews])[owner])
    order = usable[np.argsort(owner[usable], kind="stable")]
    starts = np.unique(np.searchsorted(owner[order], owner[order[::BLOCK_ROWS]]))
    yield from np.split(order, starts[1:])


def _identities(document: Document, raw: Raw) -> tuple[list[tuple[str, int]], Ints]:
    """Each distinct id and version, and each row's. A table of one review may leave that to its file."""
    given = raw.text("review").dictionary_encode()
    found = [_COCHRANE_REVIEW.fullmatch(text) or text for text in given.dictionary.to_pylist()]
    named = [
        (("" if each in NO_TEXT else each), 1)
        if isinstance(each, str)
        else (each[1].upper(), int(each[2] or 1))
        for each in found
    ]
    position = {identity: index for index, identity in enumerate(dict.fromkeys(named))}
    if len(stated := [identity for identity in position if identity[0]]) > 1:
        return list(position), np.array([position[identity] for identity in named])[given.indices.to_numpy()]
    # The file's name may give the version, or the id of a review that the table calls by its title.
    is_named_by_file = COCHRANE_ID.fullmatch(document.review) and all(isinstance(each, str) for each in found)
    if not stated or stated == [(document.review, 1)] or is_named_by_file:
        stated = [(document.review, document.version)]
    return stated, np.zeros(len(raw), np.int64)


def _copies(raw: Raw, owner: Ints, outcomes: Groups) -> Ints:
    """Which copy of its review each row is in: 0, unless all the rows come again in the same order."""
    reviews, study = Groups.by(owner), codes_of(raw.text("study"))
    columns = [
        raw.numbers[role] for role in ("subgroup_number", "n1", "n2", "printed") if role in raw.numbers
    ]

    def same_as(other: Ints) -> Ints:
        same = (outcomes.of == outcomes.of[other]) & (study == study[other])
        for values in columns:
            same &= (values == values[other]) | np.isnan(values)
        return np.asarray(same)

    sizes, times = np.bincount(owner), reviews.total(same_as(reviews.first[owner])).astype(np.int64)
    if (times == 1).all():
        return np.zeros(len(raw), np.int64)
    order, start = np.argsort(owner, kind="stable"), offsets_of(sizes)[owner]
    copy, place = np.divmod(np.argsort(order) - start, (sizes // times)[owner])
    repeats = (sizes % times == 0) & (sizes > times) & (reviews.total(same_as(order[start + place])) == sizes)
    return np.where(repeats[owner], copy, 0)


def _unlike_the_rest(column: pa.Array, outcomes: Groups) -> Ints:
    """The rows that say something else than an earlier row of their outcome. A blank says nothing."""
    encoded = column.dictionary_encode()
    codes, words = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
    stated = np.flatnonzero(codes != words.index("")) if "" in words else np.arange(len(codes))
    first = np.zeros(len(outcomes), np.int64)
    first[outcomes.of[stated[::-1]]] = codes[stated[::-1]]
    unlike = np.asarray(stated[codes[stated] != first[outcomes.of[stated]]])
    if not len(unlike):
        return unlike
    spelling = codes_of(texts(normalize("NFKC", word).casefold().rstrip(".") for word in words))
    return np.asarray(unlike[spelling[codes[unlike]] != spelling[first[outcomes.of[unlike]]]])


def _faults(raw: Raw, owner: Ints, outcomes: Groups) -> Iterator[tuple[int, str]]:
    """For each kind of fault, the first row that shows it in each review."""

    def first_of_each(rows: Ints) -> list[int]:
        return list(rows[np.unique(owner[rows], return_index=True)[1]]) if len(rows) else []

    for role in ("comparison", "outcome", "subgroup_number"):
        values = raw.number(role)
        is_valid = (values >= 0) & (values < 1e6) & (values == np.trunc(values))
        is_valid |= np.isnan(values) & (role == "subgroup_number")
        what = role.removesuffix("_number")
        for row in first_of_each(np.flatnonzero(~is_valid)):
            yield row, f": the number of the {what} is missing, or is not a whole number"

    head = outcomes.first[outcomes.of]
    for role, what in (("outcome_name", "name"), ("reading", "kind of data")):
        if role in raw.texts:
            for row in first_of_each(_unlike_the_rest(raw.text(role), outcomes)):
                yield (
                    row,
                    f" has the numbers of row {raw.row[head[row]]}, but another {what}; {_HOW_TO_SEPARATE}",
                )

    # The weights of an outcome with no subgroups come to 100%. Whole hundreds more are other outcomes.
    weight = outcomes.total(np.nan_to_num(raw.number("weight")) * ~(raw.number("subgroup_number") > 0))
    for row in first_of_each(outcomes.first[(weight > 150) & (np.abs(weight - np.round(weight, -2)) < 0.5)]):
        yield row, f": the weights of its outcome come to {weight[outcomes.of[row]]:.0f}%; {_HOW_TO_SEPARATE}"
