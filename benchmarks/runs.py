"""Whole runs of the command on simulated data: against metafor, cold and warm, by cores and by size."""

from pathlib import Path

from benchmarks import inputs, peers
from benchmarks.measure import Rows, command, study

_EXAMPLE = Path(__file__).parents[1] / "examples" / "teacher_expectancy.csv"
_METAFOR_STEP = 30


def _warm_up(folder: Path) -> None:
    study(folder, simulated_scale=0.001, resamples=1)


def against_metafor(folder: Path) -> Rows:
    _warm_up(folder)
    sample = inputs.every(_METAFOR_STEP, inputs.simulated_studies(1))
    theirs = peers.metafor(sample, "DL", folder).seconds * inputs.PAPER / sample["analysis_id"].nunique()
    rows = [
        [f"On {inputs.PAPER:,} simulated meta-analyses", "Seconds", "Share of metafor's", "Peak GB"],
        [f"metafor, the fits alone, scaled up from every {_METAFOR_STEP}th", f"{theirs:,.0f}", "", ""],
    ]
    for resamples in (0, 1000):
        run = study(folder, resamples=resamples)
        figures = [f"{run.seconds:.1f}", f"1/{theirs / run.seconds:.0f}", f"{run.peak_gb:.2f}"]
        rows.append([f"trimfill, the whole run, {resamples:,} resamples", *figures])
    return rows


def cold_and_warm(folder: Path) -> Rows:
    lines = {
        "--help": lambda _: ["--help"],
        "fit": lambda _: ["fit", _EXAMPLE],
        "run": lambda attempt: ["run", "--set=simulated_scale=0.001", "--out", folder / f"out{attempt}"],
    }
    rows = [["Command", "Cold, s", "Warm, s", "Compiling, s"]]
    for name, line in lines.items():
        cold, *warm = (
            command(*line(attempt), NUMBA_CACHE_DIR=str(folder / name)).seconds for attempt in range(4)
        )
        rows.append(
            [f"trimfill {name}", f"{cold:.1f}", f"{min(warm):.1f}", f"{max(cold - min(warm), 0):.1f}"]
        )
    return rows


def two_cores(folder: Path) -> Rows:
    _warm_up(folder)
    rounds = [
        [
            study(folder, "--cores", cores, simulated_scale=0.2, resamples=10_000).stage("Resampling")
            for cores in (1, 2)
        ]
        for _ in range(3)
    ]
    one, two = map(min, zip(*rounds, strict=True))
    return [
        ["Stage", "One core, s", "Two cores, s", "Speed-up"],
        ["Resampling", f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"],
    ]


def growth(folder: Path) -> Rows:
    _warm_up(folder)
    rows = [["Simulated meta-analyses", "Seconds", "µs a meta-analysis", "Peak GB"]]
    for scale in (1, 10, 100):
        run, count = study(folder, simulated_scale=scale, resamples=0), scale * inputs.PAPER
        rows.append(
            [f"{count:,}", f"{run.seconds:.0f}", f"{1e6 * run.seconds / count:.0f}", f"{run.peak_gb:.2f}"]
        )
    return rows
