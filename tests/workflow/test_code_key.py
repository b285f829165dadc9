"""Results follow the code: whichever file changes, they are redone."""

import json
import re
import shutil
import sys

import numpy as np
import pytest

from tests.support import ENVIRONMENT, ROOT, SMALL, dataset, execute

# A dry run with each file edited in turn. Each is a fork, so that the libraries are imported only once.
DRY_RUNS = """
import json, os, pathlib, sys
import dask.multiprocessing, jsonschema, pandas, pyarrow.parquet, snakemake.cli

for path in map(pathlib.Path, json.loads(sys.argv.pop())):
    before = path.read_bytes()
    path.write_bytes(before + b"\\n")
    print("edited", path, flush=True)
    if not os.fork():
        from trimfill.cli import main
        main()
    assert os.wait()[1] == 0
    path.write_bytes(before)
"""


@pytest.fixture
def checkout(tmp_path):
    """A copy of all that ships, and an environment in which it is the code that runs."""
    root = tmp_path / "checkout"
    for name in ("src", "workflow", "profiles"):
        shutil.copytree(ROOT / name, root / name)
    for name in ("Snakefile", "config.yaml"):
        shutil.copy(ROOT / name, root)
    return root, ENVIRONMENT | {"PYTHONPATH": str(root / "src")}


@pytest.fixture
def out(small_run, tmp_path):
    return shutil.copytree(small_run, tmp_path / "out")


def planned(out, env, edited):
    """The rules that would run after an edit of each of these files."""
    arguments = ["run", *SMALL, "--dry-run", "--cores", 1, "--out", out, json.dumps(list(map(str, edited)))]
    said = execute(sys.executable, "-c", DRY_RUNS, *arguments, env=env).stdout.split("edited ")[1:]
    return {path: set(re.findall(r"^  (\w+)", each, re.M)) for path, each in zip(edited, said, strict=True)}


@pytest.mark.slow
def test_a_file_of_any_folder_redoes_the_results_and_litter_does_not(out, checkout):
    root, env = checkout
    files = [path for path in root.rglob("[!.]*") if path.is_file() and "__pycache__" not in path.parts]
    largest = {path.parent: path for path in sorted(files, key=lambda path: path.stat().st_size)}
    assert {"trimfill", "choose", "assets", "kernels", "rules"} <= {folder.name for folder in largest}
    litter = [root / "src/trimfill" / name for name in ("text.py~", ".text.py.swp", "#text.py#", "a.orig")]
    for path in litter:
        path.touch()

    rules = planned(out, env, [litter[0], *largest.values()])
    assert rules.pop(litter[0]) <= {"manifest"}  # which holds the path of the output folder
    assert [path for path in rules if not rules[path] >= {"read", "fits", "significance", "report"}] == []


def test_a_change_in_how_an_effect_is_read_changes_theta(checkout, tmp_path):
    (root, env), effects = checkout, np.array([0.2, 0.5, 0.3, 0.9, 0.4])
    (tmp_path / "a.csv").write_text("yi,vi\n" + "".join(f"{effect},1\n" for effect in effects))

    def theta():
        target = ["-c1", "-s", root / "Snakefile", "out/fits/_index.json"]
        execute("snakemake", *target, "--config", "inputs=a.csv", "out=out", cwd=tmp_path, env=env)
        return dataset(tmp_path / "out", "fits").theta[0]

    assert theta() == pytest.approx(effects.mean())
    with (root / "src/trimfill/readers/own/choose/given.py").open("a") as code:
        code.write("\n_Effect._holds_ratios = lambda *_: True\n")
    assert theta() == pytest.approx(np.log(effects).mean())


def test_verify_notes_other_code_and_touch_accepts_it(out, checkout):
    root, env = checkout
    assert not execute("trimfill", "verify", out, env=env).stderr
    with (root / "src/trimfill/report/assets/report.css").open("a") as style:
        style.write("\n")
    verified = execute("trimfill", "verify", out, env=env)
    assert "not the code that made this run" in verified.stderr and "match the manifest" in verified.stdout

    touch = ["--touch", "-c1", "-s", root / "Snakefile", "--config", f"out={out}", *SMALL[1::2]]
    execute("snakemake", *touch, cwd=out, env=env)
    said = execute("trimfill", "run", *SMALL, "--dry-run", "--out", out, env=env).stdout
    assert set(re.findall(r"^  (\w+)", said, re.M)) <= {"manifest"}


@pytest.mark.slow
def test_a_worker_with_other_code_is_refused(checkout, dask_cluster, tmp_path):
    root, env = checkout
    with (root / "src/trimfill/readers/own/choose/given.py").open("a") as code:
        code.write("\n")
    arguments = [*SMALL, "--set", f"scheduler={dask_cluster[0]}", "--out", tmp_path / "out"]
    assert "another version of trimfill" in execute("trimfill", "run", *arguments, env=env, status=1).stderr
