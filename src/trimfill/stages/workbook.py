"""Gather every table into one Excel workbook."""

from trimfill.engine.context import Context
from trimfill.engine.files import whole_file
from trimfill.summaries.summary import Summary
from trimfill.tables.formats import as_workbook


def run(context: Context) -> str:
    tables = Summary.among(context.inputs, {}).tables
    with whole_file(context.outputs[0]) as unfinished:
        unfinished.write_bytes(as_workbook(list(tables.values())))
    return f"{len(tables)} tables"
