"""`make benchmark`: run the parts, and print each as a Markdown table."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from trimfill.cores import available_cores, use_one_thread_in_libraries

PARTS = (
    "peers",
    "selection",
    "robma",
    "resampling",
    "release",
    "study",
    "additions",
    "first-fit",
    "start",
    "cores",
    "ingest",
    "r",
    "growth",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--reviews", type=Path, help="reviews for peers and resampling; else simulated data")
    reference = os.environ.get("TRIMFILL_REFERENCE_DATA")
    possible = [part for part in PARTS if reference or part != "r"]
    parser.add_argument("--only", nargs="+", choices=PARTS, default=possible)
    arguments = parser.parse_args()

    use_one_thread_in_libraries()
    from benchmarks import ingest, inputs, peers, release, resampling, robma, runs, selection, start

    studies, source = inputs.studies_to_fit(arguments.reviews)
    print(f"{available_cores()} cores, {platform.machine()}, Python {platform.python_version()}.")
    print(f"Peers and resampling use {studies['analysis_id'].nunique():,} {source}.\n")
    parts = {
        "peers": lambda folder: peers.compare(studies, folder),
        "selection": lambda folder: selection.against_selmodel(studies, folder),
        "robma": lambda _: robma.against_adjust(studies),
        "resampling": lambda _: resampling.against_numpy(studies),
        "release": release.against_release,
        "study": runs.against_metafor,
        "additions": runs.additions,
        "first-fit": start.first_fit,
        "start": start.cold_and_warm,
        "cores": runs.two_cores,
        "ingest": ingest.each_format,
        "r": lambda folder: ingest.against_r(folder, Path(reference, "data") if reference else None),
        "growth": runs.growth,
    }
    for name in arguments.only:
        with tempfile.TemporaryDirectory() as folder:
            header, *rows = parts[name](Path(folder))
        lines = [f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]]
        print(f"## {name}\n", *lines, "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
