"""Write report.html."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from trimfill.corpus.supplied import pairwise70
from trimfill.engine.context import Context
from trimfill.engine.datasets import read_table
from trimfill.engine.files import write_text
from trimfill.fingerprints import fingerprint
from trimfill.layout import REPORT
from trimfill.methods.batch import offsets_of
from trimfill.report import explorer, page
from trimfill.stages.read import load_accounts
from trimfill.stages.summaries import load_summary
from trimfill.versions import versions

_MADE_BY = {"analyses": "select", "studies": "select", "verdicts": "summaries"}


def run(context: Context) -> str:
    frames, inputs = _explored(context), load_accounts(context)[1]
    figures = {
        path.stem: path.read_bytes() for path in context.parts("figures", "figures") if path.suffix == ".svg"
    }
    is_pairwise70 = not set(pairwise70.checksums().values()).isdisjoint(file["sha256"] for file in inputs)
    checksum = fingerprint([(file["name"], file["sha256"]) for file in inputs])
    provenance = page.Provenance(versions(), inputs, checksum, pairwise70.CREDIT if is_pairwise70 else "")
    data, staged = explorer.pack(frames, context.settings["alpha"]), context.staging() / REPORT
    write_text(staged, page.render(load_summary(context), figures, data, len(frames["analyses"]), provenance))
    size = staged.stat().st_size
    context.publish(staged)
    return f"{size / 1e6:.1f} MB"


def _explored(context: Context) -> dict[str, pd.DataFrame]:
    """The rows, in each dataset, of the meta-analyses that the explorer shows."""
    parts = {name: context.parts(_MADE_BY.get(name, name), name) for name in explorer.DATASETS}
    sizes = [read_table([part], ["n"])["n"].to_numpy() for part in parts["analyses"]]
    changed = read_table(parts["verdicts"], ["changed_refits"])["changed_refits"].to_numpy()
    shown = np.zeros(len(changed), bool)
    shown[explorer.most_sensitive(changed, np.concatenate(sizes), context.settings["explorer_limit"])] = True
    pieces: dict[str, list[pa.Table]] = {name: [] for name in parts}
    for index, (start, end) in enumerate(pairwise(offsets_of(np.array(list(map(len, sizes)))))):
        for name in parts if shown[start:end].any() else ():
            table = read_table([parts[name][index]], explorer.columns_of(name))
            rows_each = sizes[index] if name == "studies" else len(table) // (end - start)
            pieces[name].append(table.filter(np.repeat(shown[start:end], rows_each)))
    return {name: pa.concat_tables(tables).to_pandas(use_threads=False) for name, tables in pieces.items()}
