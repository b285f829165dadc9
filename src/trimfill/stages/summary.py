"""Ask one question of the results: tally the partitions on Dask, add the tallies up, and make the tables."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType

import pandas as pd
import pyarrow as pa

from trimfill.engine.context import Context
from trimfill.engine.datasets import Dataset, read_table
from trimfill.engine.files import whole_file
from trimfill.engine.partitions import STUDIES_AT_A_TIME, WORTH_PROCESSES, runs_of, shares_of
from trimfill.summaries.summary import Flow, Rows, Summary, Tallies
from trimfill.tables import formats

_PARTS_KEPT = 128
# Lists of counts stay in Arrow: an array for each row would cost more than the tally.
_COUNTS = pa.list_(pa.field("element", pa.int32()))


def summarise(context: Context, question: ModuleType) -> str:
    """`question` is a module with `tally`, `tables` and perhaps `notes`, such as those of `summaries`."""
    datasets, staging = context.datasets, context.staging()
    blank, work = Summary(Flow.at(context.input("flow")), context.settings.values), datasets["analyses"].work
    effort = getattr(question, "EFFORT", 1)  # a question that simulates is worth sharing out sooner
    shares = shares_of(context, [effort * each for each in work])
    tasks = [partial(_tally, question.tally, datasets, share, blank, staging) for share in shares]
    amounts = [sum(work[share]) for share in shares]
    tallied = context.spread(tasks, amounts, holds_the_gil=sum(work) > WORTH_PROCESSES)

    # The rule may name other questions' summaries, whose tallies this one's tables can then use.
    summary = Summary.of(blank.flow, blank.settings, tallied)
    borrowed = Summary.of(blank.flow, blank.settings, context.inputs.get("summaries", ())).tallies
    tables = question.tables(Summary(blank.flow, blank.settings, borrowed | summary.tallies))
    summary.tables.update({each.name: each.marked(summary.mark) for each in tables})
    formats.write_tables(list(summary.tables.values()), staging)
    summary.save(staging / context.output("tallies").name)
    context.move_into_place(staging)
    context.notes += question.notes(summary) if hasattr(question, "notes") else []
    return ""


def _tally(
    tally: Callable[[Rows], Tallies],
    datasets: Mapping[str, Dataset],
    share: slice,
    blank: Summary,
    staging: Path,
) -> Path:
    def read(some: slice, dataset: str, columns: list[str]) -> pd.DataFrame:
        table = read_table(datasets[dataset].parts[share][some], columns)
        return table.to_pandas(use_threads=False, types_mapper={_COUNTS: pd.ArrowDtype(_COUNTS)}.get)

    @lru_cache(_PARTS_KEPT)
    def part(dataset: str, index: int, columns: str) -> pa.Table:
        return read_table([datasets[dataset].parts[index]], columns.split())

    total = Summary(blank.flow, blank.settings)
    for some in runs_of(datasets["analyses"].work[share], STUDIES_AT_A_TIME):
        total.add(tally(Rows(partial(read, some), part, total.flow, total.settings)))
    with whole_file(path := staging / f"share-{share.start}.npz", scratch=True) as unfinished:
        total.save(unfinished)
    return path


def write_workbook(context: Context) -> str:
    """Gather the tables of every question."""
    tables = Summary.of(Flow.at(context.input("flow")), {}, context.inputs["summaries"]).tables
    with whole_file(context.output("workbook")) as unfinished:
        unfinished.write_bytes(formats.as_workbook(list(tables.values())))
    return f"{len(tables)} tables"
