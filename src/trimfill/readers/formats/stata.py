"""Stata's .dta files."""

import io
import re
import warnings

from trimfill.errors import TrimfillError
from trimfill.readers.formats.entries import Entry
from trimfill.readers.formats.sheets import Sheet, sheet_of_frame
from trimfill.readers.raw import damage_reported, plain_name

# Since Stata 13 a file starts with a tag; before that, with its version, byte order and type.
SIGNATURE = re.compile(rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01")
# Elsewhere a value label only annotates a number, such as 0 for "none".
_LABELLED = ("study", "studyid", "trial", "author", "analysisid", "review", "side", "measure")


def stata_sheet(entry: Entry) -> Sheet:
    import pandas as pd

    content = entry.content()
    if content.startswith(b"<") and b"</stata_dta>" not in content[-64:]:
        raise TrimfillError("the Stata file is cut short")
    with damage_reported("Stata file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False, convert_dates=False)
        names = [name for name in frame.columns if plain_name(name) in _LABELLED]
        if names:
            frame[names] = pd.read_stata(io.BytesIO(content), columns=names, convert_dates=False)
    return sheet_of_frame("", frame)
