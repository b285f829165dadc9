"""Rows that recur within a review, as when one trial serves several outcomes. Only one of each counts."""

import numpy as np
import pandas as pd

from trimfill.arrays import Flags, Ints

ANALYSES_COLUMNS = ["analysis_id", "review", "n"]
STUDIES_COLUMNS = ["study", "yi", "vi"]


def marks_of(analyses: pd.DataFrame, studies: pd.DataFrame) -> Ints:
    """Two hashes of each row: of what it holds, and of where it stands. Neither depends on the partition."""
    sizes = analyses["n"].to_numpy()
    position = np.arange(len(studies)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    review, place = (np.repeat(_hashed(analyses[name]), sizes) for name in ("review", "analysis_id"))
    content = review
    # Adding 0 makes one number of -0 and 0.
    for column in (studies["study"], studies["yi"] + 0.0, studies["vi"]):
        content = pd.util.hash_array(content) + _hashed(column)
    return np.array([content.view(np.int64), place.view(np.int64) + position])


def _hashed(column: pd.Series) -> np.ndarray:
    return np.asarray(pd.util.hash_pandas_object(column, index=False))


def recurring_among(marks: Ints) -> Ints:
    """The marks of the one row that counts, for each content that recurs, in order of content."""
    content, place = marks.take(np.argsort(marks[0]), axis=1)
    starts = np.flatnonzero(np.diff(content, prepend=content[:1] + 1))
    recurs = np.diff(starts, append=len(content)) > 1
    return np.array([content[starts], np.minimum.reduceat(place, starts)])[:, recurs]


def is_counted(marks: Ints, recurring: Ints) -> Flags:
    if not recurring.size:
        return np.ones(marks.shape[1], bool)
    content, place = recurring[:, np.minimum(recurring[0].searchsorted(marks[0]), recurring.shape[1] - 1)]
    return np.asarray((content != marks[0]) | (place == marks[1]))
