"""This code beside the released commit, on the same cores and libraries, with all kernels compiled."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks import inputs
from benchmarks.measure import Finished, Rows, study

RELEASED = "e21f52f"
_SCALE, _DEFAULT_ROUNDS = 10, 2
_NEW_STAGES_OFF = {"robma": False, "detection": 0, "p_redrawn": False}
# The release lacks these too, but only `twins: 0` turns them off, and with them the released control.
_CALIPER = ("Finding rows that recur", "Counting beside P", "Measuring the jump", "Drawing the z values")


def _released_source(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASED], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
    line = [sys.executable, "-c", "import trimfill; print(trimfill.__file__)"]
    if str(folder) not in subprocess.check_output(line, env={"PYTHONPATH": str(folder / "src")}, text=True):
        sys.exit("PYTHONPATH does not select the released code")
    return folder / "src"


def _row(name: str, theirs: float, ours: float, digits: int = 1) -> list[str]:
    return [name, f"{theirs:.{digits}f}", f"{ours:.{digits}f}", f"{ours / theirs:.2f}"]


def _without(run: Finished, *stages: str) -> float:
    return run.seconds - sum(map(run.stage, stages))


def against_release(folder: Path) -> Rows:
    released = partial(study, folder, "--cores", 2, source=_released_source(folder))
    current = partial(study, folder, "--cores", 2)
    # The first round compiles the kernels, and is not counted.
    _, *rounds = [(released(), current()) for _ in range(1 + _DEFAULT_ROUNDS)]
    default = (min(run.seconds for run in own) for own in zip(*rounds, strict=True))
    theirs, ours = released(simulated_scale=_SCALE), current(simulated_scale=_SCALE, **_NEW_STAGES_OFF)
    alone = study(folder, "--cores", 1, simulated_scale=_SCALE, **_NEW_STAGES_OFF)
    large = f"{_SCALE * inputs.PAPER:,}"
    return [
        ["Simulated meta-analyses", "The release", "This code", "Ratio"],
        _row(f"{inputs.PAPER:,}: the default run, with everything new, s", *default),
        _row(f"{large}: the released stages, s", theirs.seconds, _without(ours, *_CALIPER)),
        _row("The same with the caliper's stages, s", theirs.seconds, ours.seconds),
        _row(
            "The released stages other than resampling, s",
            _without(theirs, "Resampling"),
            _without(ours, "Resampling", *_CALIPER),
        ),
        _row("Peak memory, GB", theirs.peak_gb, max(ours.peak_gb, alone.peak_gb), digits=2),
        [
            "On one core, s, and its ratio to two",
            "",
            f"{alone.seconds:.1f}",
            f"{alone.seconds / ours.seconds:.2f}",
        ],
    ]
