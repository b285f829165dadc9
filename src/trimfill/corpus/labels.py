"""Several rows under one study label: count them, or merge them into one."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Floats, Ints
from trimfill.methods.effect_sizes import COUNTS
from trimfill.readers.raw import NO_TEXT, codes_of, texts
from trimfill.text import counted


def first_of_label(labels: pa.ChunkedArray, owner: Ints, usable: Flags) -> Ints:
    """For each row, the first usable row with its label in its meta-analysis. A blank label joins nothing."""
    first = np.arange(len(owner))
    named = np.flatnonzero(usable & ~pc.is_in(labels, texts(NO_TEXT)).to_numpy())
    study = pd.factorize(owner[named] * len(owner) + codes_of(labels)[named])[0]
    first[named] = named[np.unique(study, return_index=True)[1]][study]
    return first


def merged(rows: pa.Table, first: Ints, rho: float) -> pa.Table:
    """The first row of each study stands for all of them, with their generalised least squares mean.

    The covariance of two rows is rho √(vi vj). Such a matrix has an inverse in closed form.
    """

    def total(values: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(first, weights=values, minlength=len(first)), float)

    count = np.bincount(first, minlength=len(first))
    several = count > 1
    with np.errstate(all="ignore"):
        y, u = rows["yi"].to_numpy(), rows["vi"].to_numpy() ** -0.5
        shared = rho / (1 + (count - 1) * rho) * total(u)
        weight = u * (u - shared[first]) / (1 - rho)
        yi, vi = total(weight * y) / total(weight), 1 / total(weight)
    n, published = rows["n"].to_numpy(), rows["published"]
    any_published = total(published.fill_null(False).to_numpy()) > 0
    is_known = any_published | (total(published.is_null().to_numpy()) == 0)
    replacements = {
        "yi": yi,
        "vi": vi,
        # The arms of one row no longer give the effect; a sample size that all rows share still holds.
        **{name: pa.scalar(None, pa.float64()) for name in COUNTS},
        "n": pa.array(n, mask=total(n != n[first]) > 0),
        "published": pa.array(any_published, mask=~is_known),
    }
    for name, values in replacements.items():
        position = rows.schema.get_field_index(name)
        rows = rows.set_column(position, name, pc.if_else(several, values, rows[name]))
    return rows


def repeats_in(analyses: pa.Table) -> Counter[str]:
    """The meta-analyses with several rows a study, their rows and their labels. These counts add up."""
    repeating = analyses.filter(analyses["repeated_labels"])
    rows, labels = (int(repeating[name].to_numpy().sum()) for name in ("n", "n_labels"))
    return Counter(analyses=len(repeating), rows=rows, labels=labels)


def repeats_notice(repeats: Counter[str]) -> str:
    where = "" if repeats["analyses"] == 1 else f"in {repeats['analyses']:,} meta-analyses, "
    return (
        f"{where}{repeats['rows']:,} rows have {counted(repeats['labels'], 'study label')}, and each row "
        "counts as an independent study; to merge the rows of a study, give their correlation, as in "
        "--aggregate 0.6 (the `aggregate` setting)"
    )
