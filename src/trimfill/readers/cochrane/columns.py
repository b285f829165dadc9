"""What Cochrane's two tabular formats share: columns by name, and the words for data types."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from trimfill.errors import TrimfillError
from trimfill.methods.effect_sizes import COUNTS
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.numbers import NumberReader
from trimfill.readers.raw import Raw, plain_name

_READINGS = {
    "logOR": ("dic",),
    "generic": ("contrast", "generic", "inverse", "giv", "inv", "iv"),
    "means": ("con",),
    "O-E": ("oe", "ipd", "individual", "observed"),
}


def read_columns(
    sheet: Sheet, text: Mapping[str, str], numeric: Mapping[str, str], decimal: str | None
) -> Raw:
    """The whole sheet. Each mapping leads from a role to the plain name of its column, if present."""

    def present(names: Mapping[str, str]) -> dict[str, int]:
        return {
            role: position for role, name in names.items() if (position := sheet.position(name)) is not None
        }

    labels, figures = present(text), present(numeric)
    reader = NumberReader(sheet, figures, decimal, COUNTS, grouped=True)
    blocks = list(sheet.blocks([*labels.values(), *figures.values()]))
    if not blocks:
        return Raw(np.empty(0, np.int64), {}, {})
    numbers = [reader.read(block) for block in blocks]
    raw = Raw(
        np.concatenate([block.row for block in blocks]),
        {role: pa.concat_arrays([block.cells[i].labels() for block in blocks]) for role, i in labels.items()},
        {role: np.concatenate([block[role] for block in numbers]) for role in figures},
    )
    check_numbering(raw)
    return raw


def check_numbering(raw: Raw) -> None:
    for role in ("comparison", "outcome", "subgroup_number"):
        values = raw.number(role)
        whole = (values >= 0) & (values < 1e6) & (values == np.trunc(values))
        for index in np.flatnonzero(~whole & ~(np.isnan(values) & (role == "subgroup_number")))[:1]:
            what = role.removesuffix("_number")
            raise TrimfillError(
                f"row {raw.row[index]}: the number of the {what} is missing, or is not a whole number"
            )


def reading_of(data_type: str, effect_measure: str) -> str:
    """The raw table's `reading` for an outcome; empty if the words are unknown."""
    kind, measure = plain_name(data_type), plain_name(effect_measure)
    reading = next((reading for reading, starts in _READINGS.items() if kind.startswith(starts)), "")
    if reading == "means" and measure.startswith(("smd", "std", "standard")):
        return "SMD"
    if reading == "means" and measure.startswith(("md", "wmd", "mean", "weightedmean")):
        return "MD"
    return reading
