"""The meta-analyses that the benchmarks use."""

import tempfile
import warnings
from pathlib import Path

import pandas as pd

import trimfill
from trimfill.corpus.supplied import simulated

PAPER = simulated.BINARY + simulated.NON_BINARY
_REAL_CORPUS = 5_419


def simulated_rows(scale: float) -> pd.DataFrame:
    return simulated.simulate(1, *simulated.blocks(scale)[0])[0].to_pandas()


def simulated_studies(scale: float) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        simulated_rows(scale).to_parquet(Path(folder, "rows.parquet"))
        return read_quietly(Path(folder))


def studies_to_fit(reviews: Path | None) -> tuple[pd.DataFrame, str]:
    if reviews:
        return read_quietly(reviews), f"meta-analyses from {reviews.name}"
    return simulated_studies(_REAL_CORPUS / PAPER), "simulated meta-analyses"


def every(step: int, studies: pd.DataFrame) -> pd.DataFrame:
    return studies[pd.factorize(studies["analysis_id"])[0] % step == 0]


def read_quietly(path: Path) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", trimfill.TrimfillWarning)
        return trimfill.read(path)
