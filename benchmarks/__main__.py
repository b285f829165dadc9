"""`make benchmark`: run the parts, and print each as a Markdown table."""

import argparse
import platform
import tempfile
from pathlib import Path

from trimfill.cores import available_cores, use_one_thread_in_libraries

PARTS = ("peers", "resampling", "study", "start", "cores", "ingest", "growth")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--reviews", type=Path, help="reviews for peers and resampling; else simulated data")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()

    use_one_thread_in_libraries()
    from benchmarks import ingest, inputs, peers, resampling, runs

    studies, source = inputs.studies_to_fit(arguments.reviews)
    print(f"{available_cores()} cores, {platform.machine()}, Python {platform.python_version()}.")
    print(f"Peers and resampling use {studies['analysis_id'].nunique():,} {source}.\n")
    parts = {
        "peers": lambda folder: peers.compare(studies, folder),
        "resampling": lambda _: resampling.against_numpy(studies),
        "study": runs.against_metafor,
        "start": runs.cold_and_warm,
        "cores": runs.two_cores,
        "ingest": ingest.each_format,
        "growth": runs.growth,
    }
    for name in arguments.only:
        with tempfile.TemporaryDirectory() as folder:
            header, *rows = parts[name](Path(folder))
        lines = [f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]]
        print(f"## {name}\n", *lines, "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
