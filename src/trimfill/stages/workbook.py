"""Gather every table into one Excel workbook."""

from trimfill.engine.context import Context
from trimfill.engine.files import whole_file
from trimfill.summaries.summary import Flow, Summary
from trimfill.tables.formats import as_workbook


def write_workbook(context: Context) -> str:
    tables = Summary.of(Flow.at(context.input("flow")), {}, context.inputs["summaries"]).tables
    with whole_file(context.output("workbook")) as unfinished:
        unfinished.write_bytes(as_workbook(list(tables.values())))
    return f"{len(tables)} tables"
