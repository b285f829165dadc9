"""Write report.html."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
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
    frames, inputs = _explored(context), Inventory.at(context.input("accounts")).inputs
    figures = {svg.stem: svg.read_bytes() for svg in context.inputs["figures"] + context.inputs["histograms"]}
    credit = catalogue.credit_for(file["sha256"] for file in inputs)
    checksum = fingerprint([(file["name"], file["sha256"]) for file in inputs])
    provenance = page.Provenance(versions(), inputs, checksum, credit)
    summary = Summary.of(Flow.at(context.input("flow")), context.settings.values, context.inputs["summaries"])
    data, path = explorer.pack(frames, context.settings["alpha"]), context.output("page")
    write_text(path, page.render(summary, figures, data, len(frames["analyses"]), provenance))
    return f"{path.stat().st_size / 1e6:.1f} MB"


def _explored(context: Context) -> dict[str, pd.DataFrame]:
    """The rows, in each dataset, of the meta-analyses that the explorer shows."""
    datasets, limit = context.datasets, context.settings["explorer_limit"]
    work = datasets["analyses"].work
    shares, is_large = shares_of(context, work), sum(work) > WORTH_PROCESSES
    tasks = [partial(_candidates, datasets, share, limit) for share in shares]
    changed, n, part, row = np.hstack(context.spread(tasks, holds_the_gil=is_large))
    shown = explorer.most_sensitive(changed, n, limit)
    own = [shown[(share.start <= part[shown]) & (part[shown] < share.stop)] for share in shares]
    tasks_of_rows = [partial(_rows, datasets, part[some], row[some]) for some in own if len(some)]
    pieces = context.spread(tasks_of_rows, holds_the_gil=is_large)
    return {
        name: pa.concat_tables(each[name] for each in pieces).to_pandas(use_threads=False)
        for name in datasets
    }


def _candidates(datasets: Mapping[str, Dataset], share: slice, limit: int) -> Ints:
    """Of the `limit` most sensitive in some partitions: the changed refits, studies, partition and row."""
    best = np.empty((4, 0), np.int64)
    for part in range(share.start, share.stop):
        n = read_table([datasets["analyses"].parts[part]], ["n"])["n"].to_numpy()
        changed = read_table([datasets["verdicts"].parts[part]], ["changed_refits"])[0].to_numpy()
        best = np.hstack([best, [changed, n, np.full(len(n), part), np.arange(len(n))]])
        best = best[:, np.sort(np.argsort(-best[0], kind="stable")[:limit])]
    return best


def _rows(datasets: Mapping[str, Dataset], parts: Ints, rows: Ints) -> dict[str, pa.Table]:
    pieces: dict[str, list[pa.Table]] = {name: [] for name in datasets}
    for part in np.unique(parts):
        n = read_table([datasets["analyses"].parts[part]], ["n"])["n"].to_numpy()
        shown = np.isin(np.arange(len(n)), rows[parts == part])
        for name, dataset in datasets.items():
            table = read_table([dataset.parts[part]], explorer.columns_of(name))
            pieces[name].append(
                table.filter(np.repeat(shown, n if name == "studies" else len(table) // len(n)))
            )
    return {name: pa.concat_tables(tables) for name, tables in pieces.items()}
