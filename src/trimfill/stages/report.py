"""Write report.html."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from trimfill.arrays import Ints
from trimfill.corpus.inventory import Inventory
from trimfill.corpus.supplied import catalogue
from trimfill.engine.context import Context
from trimfill.engine.datasets import Dataset, read_table
from trimfill.engine.files import write_text
from trimfill.engine.partitions import WORTH_PROCESSES, shares_of
from trimfill.fingerprints import fingerprint
from trimfill.report import explorer, page
from trimfill.summaries.summary import Flow, Summary
from trimfill.versions import versions


def write_report(context: Context) -> str:
    settings, inputs = context.settings.values, Inventory.at(context.input("accounts")).inputs
    summary = Summary.of(Flow.at(context.input("flow")), settings, context.inputs["summaries"])
    figures = {svg.stem: svg.read_bytes() for svg in context.inputs["figures"] + context.inputs["histograms"]}
    credit = catalogue.credit_for(file["sha256"] for file in inputs)
    checksum = fingerprint([(file["name"], file["sha256"]) for file in inputs])
    notes = [note for record in context.upstream_records().values() for note in record.notes]
    provenance = page.Provenance(versions(), inputs, checksum, credit, notes)
    pieces, path = _explored(context, summary.flow.describing), context.output("page")
    shown = sum(len(piece["analyses.n"]) for piece in pieces)
    write_text(path, page.render(summary, figures, explorer.pack(pieces, settings), shown, provenance))
    return f"{path.stat().st_size / 1e6:.1f} MB"


def _explored(context: Context, filters: Sequence[str]) -> list[explorer.Columns]:
    """The meta-analyses that the explorer shows, in a few pieces."""
    datasets, limit = context.datasets, context.settings["explorer_limit"]
    work = datasets["analyses"].work
    shares, is_large = shares_of(context, work), sum(work) > WORTH_PROCESSES
    tasks = [partial(_candidates, datasets, share, limit) for share in shares]
    changed, n, part, row = np.hstack(context.spread(tasks, holds_the_gil=is_large))
    shown = explorer.most_sensitive(changed, n, limit)
    own = [shown[(share.start <= part[shown]) & (part[shown] < share.stop)] for share in shares]
    piece = partial(_piece, datasets, context.settings.values, filters)
    return context.spread(
        [partial(piece, part[some], row[some]) for some in own if len(some)], holds_the_gil=is_large
    )


def _candidates(datasets: Mapping[str, Dataset], share: slice, limit: int) -> Ints:
    """Of the `limit` most sensitive in some partitions: the changed refits, studies, partition and row."""
    best = np.empty((4, 0), np.int64)
    for part in range(share.start, share.stop):
        n = read_table([datasets["analyses"].parts[part]], ["n"])["n"].to_numpy()
        changed = read_table([datasets["verdicts"].parts[part]], ["changed_refits"])[0].to_numpy()
        best = np.hstack([best, [changed, n, np.full(len(n), part), np.arange(len(n))]])
        best = best[:, np.sort(np.argsort(-best[0], kind="stable")[:limit])]
    return best


def _piece(
    datasets: Mapping[str, Dataset],
    settings: Mapping[str, Any],
    filters: Sequence[str],
    parts: Ints,
    rows: Ints,
) -> explorer.Columns:
    chosen: dict[str, list[pa.Table]] = {name: [] for name in datasets}
    for part in np.unique(parts):
        tables = {
            name: read_table([dataset.parts[part]], explorer.columns_of(name, filters))
            for name, dataset in datasets.items()
        }
        n = tables["analyses"]["n"].to_numpy()
        shown = np.isin(np.arange(len(n)), rows[parts == part])
        for name, table in tables.items():
            each = n if name == "studies" else len(table) // len(n)
            chosen[name].append(table if shown.all() else table.filter(np.repeat(shown, each)))
    whole = {name: pa.concat_tables(tables) for name, tables in chosen.items()}
    return explorer.columns(whole, settings, filters=filters)
