"""Ingest speed: for each format, on simulated 2×2 tables written in it; and for R's files, beside R."""

import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable
from itertools import starmap
from pathlib import Path

import pandas as pd
import rdata

from benchmarks.inputs import read_quietly, simulated_rows
from benchmarks.measure import Rows, best_of, study
from trimfill.methods.effect_sizes import COUNTS

_COCHRANE_LIBRARY, _SOME_REVIEWS, _OUTCOMES = 9_000, 500, 16
_ROWS_IN_2019, _ROWS_IN_2025 = 418_500, 760_000
# Real downloads are mostly text that holds no data, about 130 kB a review.
_PROSE = (
    "<REFERENCE><AU>Simulated</AU><TI>A title of some words, as a reference has one</TI></REFERENCE>\n" * 1200
)


def _data_rows(review: pd.DataFrame) -> pd.DataFrame:
    names = ["Analysis number", "Study", "Experimental cases", "Experimental N", "Control cases", "Control N"]
    return review.set_axis(names, axis=1).assign(**{"Analysis group": 1}).reset_index(drop=True)


def _revman_xml(review: pd.DataFrame, path: Path) -> None:
    element = '<DICH_DATA STUDY_ID="{1}" EVENTS_1="{2}" TOTAL_1="{3}" EVENTS_2="{4}" TOTAL_2="{5}"/>\n'
    outcomes = "".join(
        f'<DICH_OUTCOME NO="{number}">{"".join(starmap(element.format, rows.to_numpy()))}</DICH_OUTCOME>'
        for number, rows in review.groupby("outcome")
    )
    data = f'<ANALYSES_AND_DATA><COMPARISON NO="1">{outcomes}</COMPARISON></ANALYSES_AND_DATA>'
    path.write_text(f"<COCHRANE_REVIEW>{_PROSE}{data}</COCHRANE_REVIEW>")


def _revman_csv(review: pd.DataFrame, path: Path) -> None:
    studies = review.set_axis(
        ["Outcome Number", "Name", "Events 1", "Total 1", "Events 2", "Total 2"], axis=1
    )
    headings = studies[["Outcome Number"]].drop_duplicates().assign(**{"Data Type": "DIC"})
    rows = pd.concat([headings, studies]).assign(**{"Comparison Number": 1, "Subgroup Number": 0})
    rows.sort_values("Outcome Number", kind="stable").to_csv(path, index=False)


def _package(review: pd.DataFrame, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}-data-rows.csv", _data_rows(review).to_csv(index=False))


def _r_data(review: pd.DataFrame, path: Path) -> None:
    rdata.write_rda(path, {"review": _data_rows(review)})


def each_format(folder: Path) -> Rows:
    table = simulated_rows(1).dropna(subset="events1")[["analysis_id", "study", *COUNTS]]
    table = table.astype(dict.fromkeys(COUNTS, "int32") | {"study": object})
    number = pd.factorize(table["analysis_id"])[0]
    numbered = table.assign(analysis_id=number % _OUTCOMES + 1).rename(columns={"analysis_id": "outcome"})
    reviews = [review for _, review in numbered.groupby(number // _OUTCOMES)][:_SOME_REVIEWS]

    rows = [["Format", "Files", "MB", "Rows", "Seconds", "Rows a second", "Peak GB of the run"]]

    def measure(name: str, count: int) -> None:
        files = list((folder / name).iterdir())
        run = study(folder, folder / name, resamples=0, strict=True)
        seconds = run.stage("Reading") + run.stage("Selecting")
        size = f"{sum(file.stat().st_size for file in files) / 1e6:,.0f}"
        rows.append(
            [
                name,
                f"{len(files):,}",
                size,
                f"{count:,}",
                f"{seconds:.1f}",
                f"{count / seconds:,.0f}",
                f"{run.peak_gb:.2f}",
            ]
        )

    for name, suffix, write, files in (
        ("RevMan 5 XML", ".rm5", _revman_xml, _COCHRANE_LIBRARY),
        ("RevMan 5 CSV", ".csv", _revman_csv, _SOME_REVIEWS),
        ("Data package", ".zip", _package, _SOME_REVIEWS),
        ("R data", ".rda", _r_data, _SOME_REVIEWS),
    ):
        (folder / name).mkdir()
        for index in range(files):
            write(reviews[index % len(reviews)], folder / name / f"CD{index:06d}{suffix}")
        measure(name, sum(len(reviews[index % len(reviews)]) for index in range(files)))

    writers: dict[str, Callable[[Path], object]] = {
        "CSV": lambda path: table.to_csv(path / "table.csv", index=False),
        "Parquet": lambda path: table.to_parquet(path / "table.parquet"),
        "Stata": lambda path: table.to_stata(path / "table.dta", version=118),
        "Excel": lambda path: table.to_excel(path / "table.xlsx", index=False),
    }
    for name, write_table in writers.items():
        (folder / name).mkdir()
        write_table(folder / name)
        measure(name, len(table))
    return rows


def against_r(folder: Path, data: Path | None) -> Rows:
    """`data` holds `pairwise70` and `library-table`, whose rows are repeated under new review ids."""
    if not (data and shutil.which("Rscript")):
        sys.exit("This part needs R, and TRIMFILL_REFERENCE_DATA to name the folder of the real reviews.")

    def r(*arguments: object) -> str:
        script = Path(__file__).with_name("ingest.R")
        return subprocess.check_output(["Rscript", str(script), *map(str, arguments)], text=True)

    def beside_r(name: str, ours: float, files: list[Path]) -> list[str]:
        theirs = float(r("time", *files))
        return [name, f"{ours:.1f}", f"{theirs:.2f}", f"{ours / theirs:.1f}", ""]

    older, newer = folder / "library.RData", folder / "library.rds"
    (table,) = (data / "library-table").iterdir()
    r("repeat", table, _ROWS_IN_2019, older)
    r("repeat", table, _ROWS_IN_2025, newer)
    (seconds,) = best_of(3, lambda: read_quietly(older))
    rows = [
        ["Job", "Seconds", "Seconds of R's `load`", "Times R's", "Peak GB of a process"],
        beside_r(f"`trimfill.read`, library table of {_ROWS_IN_2019:,} rows", seconds, [older]),
    ]
    reviews = data / "pairwise70"
    seconds = min(study(folder, reviews, resamples=0, twins=0).stage("Reading") for _ in range(3))  # as for R
    rows.append(beside_r("The `read` stage, pairwise70", seconds, sorted(reviews.iterdir())))
    whole = study(folder, newer)
    job = f"A whole run, library table of {_ROWS_IN_2025:,} rows"
    return [*rows, [job, f"{whole.seconds:.0f}", "", "", f"{whole.peak_gb:.2f}"]]
