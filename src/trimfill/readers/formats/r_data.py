"""R's .rda and .rds files, once decompressed. Each data frame in one is a sheet; no R code is run."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from trimfill.readers.formats.entries import Entry
from trimfill.readers.formats.sheets import Sheet, sheet_of_frame
from trimfill.readers.raw import NotData, damage_reported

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

        def converted(node: Any) -> Any:
            return rdata.conversion.convert(replace(parsed, object=node), default_encoding="utf-8")

        def is_frame(node: Any) -> bool:
            return any(
                converted(name) == "class" and "data.frame" in converted(value)
                for name, value in _pairs(node.attributes)
            )

        if is_workspace:
            # It may also hold functions and fitted models, which rdata cannot always convert.
            found = {
                converted(name): converted(node) for name, node in _pairs(parsed.object) if is_frame(node)
            }
        else:
            found = converted(parsed.object)
        objects = found if isinstance(found, dict) else {"": found}
        sheets = [
            sheet_of_frame(str(name), value)
            for name, value in objects.items()
            if isinstance(value, pd.DataFrame)
        ]
    if not sheets:
        raise NotData("the R data file holds no data frame")
    return sheets


def _pairs(node: Any) -> Iterator[tuple[Any, Any]]:
    """The names and values of one of R's linked lists."""
    while node is not None and node.tag is not None:
        yield node.tag, node.value[0]
        node = node.value[1]
