"""Time functions and whole commands."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

Rows = list[list[str]]


def best_of(rounds: int, *functions: Callable[[], object]) -> list[float]:
    """Each function's shortest time. They take turns, so a busy spell on the machine hits them alike."""

    def seconds(function: Callable[[], object]) -> float:
        start = time.perf_counter()
        function()
        return time.perf_counter() - start

    times = [[seconds(function) for function in functions] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_gb: float
    said: str

    def stage(self, title: str) -> float:
        return float(re.findall(rf"^{title}.* (\d+\.\d) s", self.said, re.MULTILINE)[0])


# A child starts with its parent's peak memory on record, so a small process stands between the two.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:])
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def command(*arguments: object, **environment: str) -> Finished:
    """Run `trimfill`. The peak is that of its largest process."""
    line = [sys.executable, "-c", _WATCHER, sys.executable, "-m", "trimfill", *map(str, arguments)]
    done = subprocess.run(line, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    seconds, peak = done.stdout.split()[-2:]
    return Finished(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e9, done.stdout)


def study(folder: Path, *arguments: object, source: Path | None = None, **settings: object) -> Finished:
    """A whole run, into a fresh output folder. `source` holds another version of the package."""
    changes = [f"--set={key}={value}" for key, value in settings.items()]
    with tempfile.TemporaryDirectory(dir=folder) as out:
        return command(
            "run", *arguments, *changes, "--out", out, **({"PYTHONPATH": str(source)} if source else {})
        )
