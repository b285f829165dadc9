"""R's .rda and .rds files, once decompressed. Each data frame in one is a sheet; no R code is run."""

import re
import warnings

from trimfill.readers.entries import Entry
from trimfill.readers.raw import NotData, damage_reported
from trimfill.readers.sheets import Sheet, sheet_of_frame

SIGNATURE = re.compile(rb"RD[XA][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n")


def r_sheets(entry: Entry) -> list[Sheet]:
    import pandas as pd
    import rdata

    content = entry.content()
    is_workspace = content.startswith(b"RD")
    with damage_reported("R data file"), warnings.catch_warnings():
        # rdata warns of classes that it does not know, such as tibbles, and reads them as data frames.
        warnings.simplefilter("ignore")
        parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
        found = rdata.conversion.convert(parsed, default_encoding="utf-8")
        objects = found if isinstance(found, dict) else {"": found}
        sheets = [
            sheet_of_frame(str(name), value)
            for name, value in objects.items()
            if isinstance(value, pd.DataFrame)
        ]
    if not sheets:
        raise NotData("the R data file holds no data frame")
    return sheets
