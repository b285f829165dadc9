"""Whole runs of the command on simulated data: against metafor, by cores and by size."""

from pathlib import Path

from benchmarks import inputs, peers
from benchmarks.measure import Rows, study

_METAFOR_STEP = 30
_ADJUSTMENT_STAGES = (
    "Fitting the other",
    "Comparing the adj",
    "Hiding unpublished",
    "Comparing with the unp",
)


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


def additions(folder: Path) -> Rows:
    """What the control and the other adjustments add to the rest of the default run."""
    _warm_up(folder)
    rounds = [(study(folder), study(folder, twins=0)) for _ in range(3)]
    whole, without_twins = (min(own, key=lambda run: run.seconds) for own in zip(*rounds, strict=True))
    added = {
        "The control": whole.seconds - without_twins.seconds,
        "The other adjustments": sum(map(whole.stage, _ADJUSTMENT_STAGES)),
    }
    rows = [
        [name, f"{seconds:.1f}", f"{seconds / (whole.seconds - seconds):.0%}"]
        for name, seconds in added.items()
    ]
    return [[f"In a default run of {whole.seconds:.1f} s", "Seconds", "Added to the rest"], *rows]


def two_cores(folder: Path) -> Rows:
    _warm_up(folder)
    rows = [["Simulated meta-analyses", "Timed", "One core, s", "Two cores, s", "Speed-up"]]
    for scale, resamples, stage, rounds in ((0.2, 10_000, "Resampling", 2), (10, 0, "", 1)):
        runs = [
            [study(folder, "--cores", cores, simulated_scale=scale, resamples=resamples) for cores in (1, 2)]
            for _ in range(rounds)
        ]
        one, two = (
            min(run.stage(stage) if stage else run.seconds for run in own) for own in zip(*runs, strict=True)
        )
        timed = f"{stage} {resamples:,} times" if stage else "The whole run, without resampling"
        rows.append([f"{scale * inputs.PAPER:,.0f}", timed, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"])
    return rows


def growth(folder: Path) -> Rows:
    _warm_up(folder)
    rows = [["Simulated meta-analyses", "Seconds", "µs a meta-analysis", "Peak GB"]]
    for scale in (1, 10, 100):
        run, count = study(folder, simulated_scale=scale, resamples=0), scale * inputs.PAPER
        rows.append(
            [f"{count:,}", f"{run.seconds:.0f}", f"{1e6 * run.seconds / count:.0f}", f"{run.peak_gb:.2f}"]
        )
    return rows
