"""`adjust` beside metafor's `selmodel`, on meta-analyses that have a study on each side of the step."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import trimfill
from benchmarks.inputs import every
from benchmarks.measure import Rows, best_of

# metafor is given about this many, which keeps the part under a minute.
_SAMPLE = 150


def against_selmodel(studies: pd.DataFrame, folder: Path) -> Rows:
    """trimfill's time is that of the whole call, with the three other adjustments."""
    if not shutil.which("Rscript"):
        sys.exit("This part needs R with metafor and numDeriv: Debian's r-cran-metafor and r-cran-numderiv.")
    fitted = trimfill.adjust(studies).query("method == 'selection' and reason.isna()")
    studies = studies[["analysis_id", "yi", "vi"]].merge(fitted[["analysis_id", "favoured"]])
    studies["yi"] *= np.where(studies.pop("favoured") == "positive", 1, -1)
    some = every(max(len(fitted) // _SAMPLE, 1), studies)
    count = some["analysis_id"].nunique()
    some.to_csv(folder / "studies.csv", index=False)
    line = ["Rscript", str(Path(__file__).with_name("selection.R")), str(folder / "studies.csv")]
    seconds, failures, release = subprocess.check_output(line, text=True).split()

    adjust = partial(trimfill.adjust, some)
    ours = best_of(20, adjust)[0]
    missing = adjust().query("method == 'selection'")["theta"].isna().sum()
    timed = (("trimfill", missing, ours), (f"metafor {release}", failures, float(seconds)))
    return [
        ["Program", "Meta-analyses", "Failed", "µs a meta-analysis", "Times trimfill's"],
        *(
            [name, f"{count:,}", str(failed), f"{1e6 * time / count:,.1f}", f"{time / ours:,.0f}"]
            for name, failed, time in timed
        ),
    ]
