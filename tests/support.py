"""What more than one test file needs."""

import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pandas as pd

import trimfill

ROOT = Path(__file__).parents[1]
EXAMPLES, VALIDATION = ROOT / "examples", ROOT / "validation"
METHODS = ("EE", "DL", "REML", "ML", "PM", "SJ", "HE", "HS")
ESTIMATORS = ("R0", "L0", "Q0")
DATASETS = (
    "analyses",
    "studies",
    "fits",
    "p_values",
    "bias_tests",
    "audit",
    "verdicts",
    "adjustments",
    "controls",
)
BIN = Path(sys.executable).parent
ENVIRONMENT = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


def setting(**values):
    return [part for key, value in values.items() for part in ("--set", f"{key}={value}")]


SMALL = setting(simulated_scale=0.01, resamples=50, hybrid_resamples=20, bootstrap=200)
# Resampling lasts long enough for a fault to land in the middle of it.
LONG = setting(simulated_scale=0.005, resamples=40_000, partition_rows=80, bootstrap=200)


def execute(*arguments, status=0, timeout=600, **options):
    """Run a program as a user would. No failure may show a traceback."""
    options.setdefault("env", ENVIRONMENT)
    done = subprocess.run(
        list(map(str, arguments)), capture_output=True, text=True, timeout=timeout, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def run_study(*arguments, out, cores=1, **options):
    return execute("trimfill", "run", *arguments, "--out", out, "--cores", cores, **options)


def dataset(out, name):
    return pd.read_parquet(out / name).sort_values("analysis_id", kind="stable", ignore_index=True)


def resampled_parts(out):
    return len(list(out.glob(".trimfill/staging/p_values/*/p_values/part-*.parquet")))


def assert_same_results(first, second):
    """Bit for bit, resampled P values included."""
    for name in DATASETS:
        pd.testing.assert_frame_equal(dataset(first, name), dataset(second, name), check_exact=True, obj=name)
    tables = [
        {path.name: path.read_text() for path in (out / "tables").glob("*.csv")} for out in (first, second)
    ]
    assert tables[0] and tables[0] == tables[1]


def read_quietly(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", trimfill.TrimfillWarning)
        return trimfill.read(path, **{"min_studies": 3} | options)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.01)
    return found
