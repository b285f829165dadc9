"""How long a user waits for the first answer: with nothing compiled, and against R."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.inputs import read_quietly
from benchmarks.measure import Rows, best_of, command

_EXAMPLES = Path(__file__).parents[1] / "examples"
_METAFOR = "library(metafor); trimfill(rma(yi, vi, data = read.csv(commandArgs(TRUE)), method = 'DL'))"


def first_fit(folder: Path) -> Rows:
    """R makes one L0 fit. `trimfill fit` makes all three, with its resamples and its control."""
    if not shutil.which("Rscript"):
        sys.exit("This part needs R and metafor: Debian's r-cran-metafor.")
    rows = [["The first fit", "Studies", "R with metafor, s", "trimfill, s", "Times R's"]]
    for name in ("teacher_expectancy", "magnesium", "passive_smoking"):
        studies = read_quietly(_EXAMPLES / f"{name}.csv")
        studies[["yi", "vi"]].to_csv(folder / "effects.csv")
        line = ["Rscript", "-e", _METAFOR, str(folder / "effects.csv")]
        in_r = partial(subprocess.run, line, check=True, capture_output=True)
        theirs, ours = best_of(3, in_r, partial(_fit_with_nothing_compiled, name, folder))
        rows.append([name, str(len(studies)), f"{theirs:.1f}", f"{ours:.1f}", f"{ours / theirs:.1f}"])
    return rows


def _fit_with_nothing_compiled(example: str, folder: Path) -> None:
    command("fit", _EXAMPLES / f"{example}.csv", NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))


def cold_and_warm(folder: Path) -> Rows:
    lines = {
        "--help": lambda _: ["--help"],
        "fit": lambda _: ["fit", _EXAMPLES / "teacher_expectancy.csv"],
        "run": lambda attempt: ["run", "--set=simulated_scale=0.001", "--out", folder / f"out{attempt}"],
    }
    rows = [["Command", "First time, s", "Later, s"]]
    for name, line in lines.items():
        cold, *warm = (
            command(*line(attempt), NUMBA_CACHE_DIR=str(folder / name)).seconds for attempt in range(4)
        )
        rows.append([f"trimfill {name}", f"{cold:.1f}", f"{min(warm):.1f}"])
    return rows
