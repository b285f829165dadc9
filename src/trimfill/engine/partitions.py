"""Map a computation over the partitions of `studies`, resuming from those that an earlier try finished."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from trimfill import limits
from trimfill.engine.context import Context
from trimfill.engine.datasets import read_frame, write_part
from trimfill.engine.scheduling import run_tasks
from trimfill.fingerprints import code_fingerprint, fingerprint
from trimfill.settings import Settings
from trimfill.stages.plan import STAGES
from trimfill.versions import versions

Computation = Callable[[pd.DataFrame, Settings], pd.DataFrame]


def map_partitions(context: Context, compute: Computation) -> str:
    """Write the dataset that has the stage's name."""
    selected, parts = context.receipt("select"), context.parts("select", "studies")
    contents = [selected.files[name][2] for name in selected.parts("studies")]
    key = fingerprint(contents, context.made_with, code_fingerprint(*STAGES[context.stage].code), versions())
    folder = context.staging(key) / context.stage
    pending = [index for index, part in enumerate(parts) if not (folder / part.name).exists()]
    if pending and context.settings["scheduler"] != "threads":
        # Compile here, once, so that the workers find the kernels on disk.
        compute(read_frame(parts[:1]).head(limits.FEWEST_STUDIES), context.settings)
    tasks = [
        partial(_write, compute, parts[index], folder, context.settings, context.made_with)
        for index in pending
    ]
    run_tasks(context, tasks, [selected.facts["work"][index] for index in pending])
    context.publish(folder)
    return (
        f"resumed after {len(parts) - len(pending):,} of {len(parts):,} partitions"
        if len(pending) < len(parts)
        else ""
    )


def _write(
    compute: Computation, part: Path, folder: Path, settings: Settings, made_with: dict[str, Any]
) -> None:
    write_part(folder / part.name, compute(read_frame([part]), settings), made_with)
