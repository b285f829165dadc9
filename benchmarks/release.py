"""This code beside the released commit, on the same cores and libraries, with all kernels compiled."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks import inputs
from benchmarks.measure import Rows, study

RELEASED = "e21f52f"
_SCALE, _DEFAULT_ROUNDS, _LARGE_ROUNDS = 10, 5, 2
# Without the caliper there is no detection table either.
_POSITIVE_CONTROLS_OFF = {"caliper": False, "p_redrawn": False}
_NEW_STAGES_OFF = _POSITIVE_CONTROLS_OFF | {"robma": False}


def _released_source(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASED], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
    line = [sys.executable, "-c", "import trimfill; print(trimfill.__file__)"]
    if str(folder) not in subprocess.check_output(line, env={"PYTHONPATH": str(folder / "src")}, text=True):
        sys.exit("PYTHONPATH does not select the released code")
    return folder / "src"


def _row(name: str, other: str, theirs: float, ours: float, digits: int = 1) -> list[str]:
    return [name, other, f"{theirs:.{digits}f}", f"{ours:.{digits}f}", f"{ours / theirs:.2f}"]


def against_release(folder: Path) -> Rows:
    released = partial(study, folder, "--cores", 2, source=_released_source(folder))
    current = partial(study, folder, "--cores", 2)
    # The first round compiles the kernels, and is not counted.
    _, *rounds = [
        (released(), current(), current(**_POSITIVE_CONTROLS_OFF)) for _ in range(1 + _DEFAULT_ROUNDS)
    ]
    before, default, fewer = (min(run.seconds for run in own) for own in zip(*rounds, strict=True))
    large_rounds = [
        (released(simulated_scale=_SCALE), current(simulated_scale=_SCALE, **_NEW_STAGES_OFF))
        for _ in range(_LARGE_ROUNDS)
    ]
    theirs, ours = (min(own, key=lambda run: run.seconds) for own in zip(*large_rounds, strict=True))
    alone = study(folder, "--cores", 1, simulated_scale=_SCALE, **_NEW_STAGES_OFF)
    others = (run.seconds - run.stage("Resampling") for run in (theirs, ours))
    peak_before, peak = (max(run.peak_gb for run in own) for own in zip(*large_rounds, strict=True))
    small, large = f"{inputs.PAPER:,}", f"{_SCALE * inputs.PAPER:,}"
    return [
        ["Simulated meta-analyses", "Compared with", "Its figure", "This code's", "Ratio"],
        _row(f"{small}: the default run, s", "The release", before, default),
        _row(f"{small}: the default run, s", "`caliper` and `p_redrawn` off", fewer, default),
        _row(f"{large}: the released stages, s", "The release", theirs.seconds, ours.seconds),
        _row(f"{large}: those other than resampling, s", "The release", *others),
        _row(f"{large}: on one core, s", "Two cores", ours.seconds, alone.seconds),
        _row(f"{large}: peak memory, GB", "The release", peak_before, max(peak, alone.peak_gb), 2),
    ]
