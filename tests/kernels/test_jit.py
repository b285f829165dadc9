"""Plain Python and machine code give the same numbers, and the machine code is never out of date."""

import logging
import math
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from tests.support import ENVIRONMENT, EXAMPLES, METHODS, ROOT, execute
from trimfill import bias_tests, fit_many, trim_and_fill
from trimfill.cli import app
from trimfill.fingerprints import PACKAGE
from trimfill.kernels import jit, plain


def by_both_routes(monkeypatch, compute):
    with monkeypatch.context() as patch:
        patch.setattr(jit.Kernel, "__call__", lambda self, *given: plain.run(self.function, given, 600))
        in_python = compute()
    monkeypatch.setattr(jit.Kernel, "__call__", lambda self, *given: self.compiled(*given))
    compiled = compute()
    if isinstance(compiled, str):
        assert in_python == compiled
    else:
        pd.testing.assert_frame_equal(in_python, compiled, check_exact=True)


@pytest.mark.parametrize("method", METHODS)
def test_fits_are_the_same_to_the_last_bit(monkeypatch, many, method):
    alike = pd.DataFrame({"analysis_id": "alike", "yi": [0.3] * 5, "vi": 0.1})
    by_both_routes(monkeypatch, lambda: fit_many(pd.concat([many, alike]), method=method, resamples=3))


def test_residuals_are_the_same_to_the_last_bit(monkeypatch, teachers):
    by_both_routes(monkeypatch, lambda: trim_and_fill(teachers.yi, teachers.vi, method="REML").residuals())


@pytest.mark.parametrize("example", ["teacher_expectancy.csv", "magnesium.csv"])
def test_bias_tests_are_the_same_to_the_last_bit(monkeypatch, example):
    by_both_routes(monkeypatch, lambda: bias_tests(pd.read_csv(EXAMPLES / example), resamples=50))


@pytest.mark.parametrize(
    "data", [[EXAMPLES / "magnesium.csv"], [ROOT / "tests" / "cases" / "means.csv", "--measure", "SMD"]]
)
def test_twins_and_adjustments_are_the_same_to_the_last_bit(monkeypatch, data):
    line = ["fit", *map(str, data), "--json", "--adjustments", "--resamples", "10"]
    by_both_routes(monkeypatch, lambda: CliRunner().invoke(app, line, catch_exceptions=False).stdout)


def test_the_first_fit_waits_for_no_compiler(tmp_path):
    line = [sys.executable, "-X", "importtime", "-m", "trimfill", "fit", EXAMPLES / "teacher_expectancy.csv"]
    done = execute(*line, env=ENVIRONMENT | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert not list(tmp_path.rglob("*.nbc")) and "compiling" not in done.stderr
    assert "pandas" in done.stderr and "llvmlite" not in done.stderr
    assert "0.189          0.308          0.187" in done.stdout  # the P values that machine code gives


@pytest.fixture
def fresh_kernel(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit, "_PLAIN_SECONDS", 5.0)
    return jit.Kernel


def add_up(total, times, divisor):
    for _ in range(times):
        total[0] += 1.0
    return total[0] / divisor


@pytest.mark.parametrize(("times", "divisor", "result"), [(10**9, 1.0, 1e9), (3, 0.0, math.inf)])
def test_a_job_that_python_cannot_finish_starts_afresh_in_machine_code(
    fresh_kernel, monkeypatch, times, divisor, result
):
    said, total = [], np.zeros(1)
    monkeypatch.setattr(logging.Logger, "warning", lambda _, text, *parts: said.append(text % parts))
    monkeypatch.setattr(jit, "_PLAIN_SECONDS", 0.2)
    assert fresh_kernel(add_up)(total, times, divisor) == result and total[0] == times
    assert len(said) == 1 and "compiling the kernel add_up" in said[0]
    # The next process finds it on disk, and has no wait to speak of.
    later = fresh_kernel(add_up)
    assert later(total, 0, 1.0) == times and later.compiled.signatures and len(said) == 1


def test_a_cache_folder_that_cannot_be_searched_stops_nothing(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / ("x" * 300)))
    monkeypatch.setattr(jit, "_PLAIN_SECONDS", 5.0)
    kernel = jit.Kernel(add_up)
    assert kernel(np.zeros(1), 2, 1.0) == kernel.compiled(np.zeros(1), 2, 1.0) == 2


def test_a_worker_always_takes_machine_code(fresh_kernel):
    kernel = fresh_kernel(add_up)
    assert kernel(np.zeros(1), 2, 1.0) == 2 and not kernel.compiled.signatures
    with ThreadPoolExecutor() as pool:
        assert pool.submit(kernel, np.zeros(1), 2, 1.0).result() == 2 and kernel.compiled.signatures


CALLER = """
from concurrent.futures import ThreadPoolExecutor
from trimfill.kernels.called import answer
from trimfill.kernels.jit import kernel

@kernel
def caller():
    return answer()

print(ThreadPoolExecutor().submit(caller).result())
"""


@pytest.mark.parametrize("beside_the_code", ["writable", "not writable"])
def test_with_no_cache_folder_a_changed_helper_takes_effect(tmp_path, beside_the_code):
    kernels = shutil.copytree(PACKAGE, tmp_path / "trimfill", ignore=lambda *_: ["__pycache__"]) / "kernels"
    (kernels / "caller.py").write_text(CALLER)
    # Not even root can make a folder inside a file.
    nowhere = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(kernels / "caller.py" / "x"))
    if beside_the_code == "not writable":
        (kernels / "__pycache__").touch()
    for answer in ("2", "60"):
        (kernels / "called.py").write_text(
            f"from trimfill.kernels.jit import helper\n@helper\ndef answer():\n    return {answer}\n"
        )
        done = execute(
            sys.executable, "-m", "trimfill.kernels.caller", cwd=tmp_path, env=ENVIRONMENT | nowhere
        )
        assert done.stdout.strip() == answer and "set NUMBA_CACHE_DIR" in done.stderr
