"""`fit_many` beside metafor, pimeta and pymetaanalysis: the same meta-analyses, one core each."""

import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

import trimfill
from benchmarks.inputs import every
from benchmarks.measure import Rows, best_of
from trimfill.arrays import Floats
from trimfill.kernels.codes import ESTIMATORS

# One meta-analysis and a method give a fill for each estimator that the package has.
Fills = Callable[[Floats, Floats, str], list[Callable[[], object]]]


@dataclass(frozen=True)
class Timed:
    name: str
    seconds: float
    fits: int
    failures: int


def compare(studies: pd.DataFrame, folder: Path) -> Rows:
    rows = [
        ["Method", "Meta-analyses", "Program", "Fits", "Failed", "µs a meta-analysis", "Times trimfill's"]
    ]
    for method, step in (("DL", 1), ("REML", 5)):
        some = every(step, studies)[["analysis_id", "yi", "vi"]]
        count = some["analysis_id"].nunique()
        ours = _trimfill(some, method)
        theirs = [_package(name, fills, some, method) for name, fills in _PACKAGES.items()]
        for each in (ours, metafor(some, method, folder), *theirs):
            figures = [f"{each.fits:,}", f"{each.failures:,}", f"{1e6 * each.seconds / count:,.1f}"]
            rows.append([method, f"{count:,}", each.name, *figures, f"{each.seconds / ours.seconds:,.0f}"])
    return rows


def _trimfill(studies: pd.DataFrame, method: str) -> Timed:
    fit = partial(trimfill.fit_many, studies, method=method)
    fits = fit()
    return Timed("trimfill", best_of(20, fit)[0], len(fits), int((~np.isfinite(fits["theta_adj"])).sum()))


def metafor(studies: pd.DataFrame, method: str, folder: Path) -> Timed:
    if not shutil.which("Rscript"):
        sys.exit("This part needs R and metafor: Debian's r-cran-metafor.")
    studies[["analysis_id", "yi", "vi"]].to_csv(folder / "studies.csv", index=False)
    line = ["Rscript", str(Path(__file__).with_name("metafor.R")), str(folder / "studies.csv"), method]
    seconds, failures, release = subprocess.check_output(line, text=True).split()
    return Timed(f"metafor {release}", float(seconds), 3 * studies["analysis_id"].nunique(), int(failures))


def _pimeta(yi: Floats, vi: Floats, method: str) -> list[Callable[[], object]]:
    import pimeta

    return [partial(pimeta.trimfill, yi, vi, estimator=name, method_tau=method) for name in ESTIMATORS]


def _pymetaanalysis(yi: Floats, vi: Floats, method: str) -> list[Callable[[], object]]:
    """It has no Q0."""
    from meta_analyze import meta_analysis

    model = cache(lambda: meta_analysis(effect=yi, variance=vi, tau2_method=method))
    return [lambda name=name: model().trim_and_fill(estimator=name) for name in ("R0", "L0")]


_PACKAGES: dict[str, Fills] = {"pimeta": _pimeta, "pymetaanalysis": _pymetaanalysis}


def _package(name: str, fills: Fills, studies: pd.DataFrame, method: str) -> Timed:
    """Importing the package and splitting the table are not counted."""
    groups = studies.groupby("analysis_id")
    calls = [call for _, one in groups for call in fills(one["yi"].to_numpy(), one["vi"].to_numpy(), method)]
    failures, fits, start = 0, len(calls), time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while calls:
            try:
                calls.pop()()
            except Exception:
                failures += 1
    return Timed(f"{name} {version(name)}", time.perf_counter() - start, fits, failures)
