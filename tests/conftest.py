import os
from pathlib import Path

import pandas as pd
import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from tests.support import EXAMPLES, SMALL, VALIDATION, run_study
from trimfill.cores import collect_garbage_seldom
from trimfill.kernels import jit

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# The tests need machine code in the end, so they do not try plain Python first. test_jit.py covers that.
jit._PLAIN_SECONDS = 0.0
collect_garbage_seldom()


def pytest_collection_modifyitems(items):
    """One worker compiles the kernels for the shared run while the other reads files. Short tests end."""
    first = ("test_page.py", "readers", "workflow", "report")
    items.sort(key=lambda item: [name not in item.path.parts[-2:] for name in first])


@pytest.fixture(scope="session")
def reference_data():
    if not os.environ.get("TRIMFILL_REFERENCE_DATA"):
        pytest.skip("TRIMFILL_REFERENCE_DATA does not name a folder of Cochrane data and R's answers")
    return Path(os.environ["TRIMFILL_REFERENCE_DATA"]).resolve()


@pytest.fixture
def teachers():
    return pd.read_csv(EXAMPLES / "teacher_expectancy.csv")


@pytest.fixture
def many():
    """27 simulated meta-analyses of 5 to 110 studies, some with tied effects."""
    return pd.read_csv(VALIDATION / "studies.csv")


@pytest.fixture(scope="session")
def shared_run(tmp_path_factory):
    """Gives the finished run of a name, which is made once for all of pytest's workers. Do not change it."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def run(name, *arguments, **options):
        out = base / name / "out"
        with FileLock(base / f"{name}.lock"):
            if not (out / "manifest.json").exists():
                run_study(*arguments, out=out, **options)
        return out

    return run


@pytest.fixture(scope="session")
def small_run(shared_run):
    """A finished run on 300 simulated meta-analyses."""
    return shared_run("small", *SMALL)
