"""The package, installed outside the checkout, carries its workflow and gives the same results."""

import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import ROOT, SMALL, assert_same_results, execute


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_trimfill_runs_the_study(small_run, tmp_path, source):
    requirement, python = f"git+{ROOT.as_uri()}", tmp_path / "env" / "bin" / "python"
    if source == "wheel":
        execute(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT)
        requirement = next((tmp_path / "dist").glob("*.whl"))
    execute(sys.executable, "-m", "venv", tmp_path / "env")
    execute(python, "-m", "pip", "install", "--no-deps", requirement)
    # The dependencies are borrowed from this environment, after the new one's own packages.
    packages = Path(execute(python, "-c", "import site; print(site.getsitepackages()[0])").stdout.strip())
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert execute(python, "-c", "import trimfill; print(trimfill.__file__)", cwd=tmp_path).stdout.startswith(
        str(packages)
    )

    execute(python.with_name("trimfill"), "run", *SMALL, cwd=tmp_path)
    assert_same_results(small_run, tmp_path / "results" / "simulated")
    assert execute(python.with_name("trimfill"), "config").stdout == (ROOT / "config.yaml").read_text()
